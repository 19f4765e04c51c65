"""Learning curves: where one is heading, and whether it has lost to a leader's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dmpsorh_tune._common import HUGE, Floats, Ints

# The numbers in this file were chosen on recorded curves of networks and boosters, by trading the
# steps that are run against how often the best trial is lost. Those that give no evidence of their
# own are guesses that did well enough there.

# Extrapolation.
# A curve is expected to gain this share of its latest gain with each doubling of its steps. With
# all of it, poor runs lived too long. With none, slow starters that end best were lost.
_PERSISTENCE = 0.5
# If each doubling of the steps gains as much, the slope halves with each. A curve that has kept
# more than this share of its slope is not yet levelling off, and goes on as a straight line.
_STEADY = 0.55
# The latest gain is read from this share of the steps, but from 8 at least and from half at most.
# Over a longer stretch, a booster that has levelled off would still seem to be falling.
_RECENT_SHARE = 0.2
_RECENT_STEPS = 8
# The same as `_PERSISTENCE`, for the forecast that the sampler learns from. It is a little higher,
# since that forecast also slows down as it nears the best loss.
_OUTLOOK_PERSISTENCE = 0.6
# A curve that follows the leader's more slowly is expected to gain this multiple of what the leader
# did from there, since a lower learning rate often ends a little better.
_SLOWER_COPY_BONUS = 1.15
# Until a curve has finished, a training is taken to last this multiple of its steps so far.
_UNKNOWN_HORIZON = 8

# When a curve is judged.
# Nothing is judged before this share of the steps, or before the second step.
_WARM_UP = 1 / 25
# For three times that long, a curve need only be where the leader was after half as many steps. A
# network often rests on a plateau early on, and then ends best.
_LENIENT_FOR = 3
# Nothing is judged after this share of the steps, when pruning would save little and lose a result.
_FINAL_STRETCH = 0.9
# A running leader may yet be overtaken, so a curve need only match it at this share of its steps.
_RUNNING_LEADER_SHARE = 0.9

# Noise. A loss that jumps about says little, whether the cause is chance or a high learning rate
# that a schedule will lower.
# A curve counts as behind only by more than this multiple of its `jitter`, or of the leader's.
_MARGIN_IN_JITTERS = 8
# The same margin, against a running trial that began later.
_OVERTAKING_JITTERS = 3
# The margin is at most this share of all that the leader gained. A curve that never learns is all
# noise, and would otherwise never be behind.
_MAX_MARGIN = 0.2

# A curve has collapsed if one step gave up this share of all its gain,
_COLLAPSE_SHARE = 0.9
# that step was this many times as large as the curve's median step,
_COLLAPSE_STEPS = 10
# and it has not recovered for three reports, or for a tenth of its reports if that is more.
_COLLAPSED_FOR = 3
_COLLAPSED_FOR_SHARE = 0.1


@dataclass(frozen=True)
class Curve:
    """A learning curve: losses in the order of their steps.

    Its *level* is what the training would return if it ended now. That is its best loss so far,
    since people keep their best epoch. If the objective returns its last loss (`last_counts`), it
    is the best of the latest third instead. A *horizon* is the number of losses of a full training.
    """

    steps: Floats
    losses: Floats
    last_counts: bool = False

    @classmethod
    def of(cls, losses: Mapping[int, float], sign: float = 1.0) -> "Curve":
        """Read losses by step. Those that are not finite become the worst possible."""
        steps = np.fromiter(losses, float, len(losses))
        values = sign * np.fromiter(losses.values(), float, len(losses))
        order = steps.argsort(kind="stable")
        return cls(
            steps[order], np.where(np.isfinite(values), values, HUGE)[order].clip(-HUGE, HUGE)
        )

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def has_started(self) -> bool:
        """Whether any loss is finite."""
        return bool(self._best[-1] < HUGE)

    @property
    def has_diverged(self) -> bool:
        """Whether it has stopped being finite."""
        return bool(self.losses[-1] >= HUGE) and self.has_started

    @property
    def has_collapsed(self) -> bool:
        """Whether it lost all that it had learnt in one step, a few reports ago.

        A model that overfits may lose as much, but over many steps. That is no collapse, and its
        best epoch may be the best of the study.
        """
        n_bad = max(_COLLAPSED_FOR, int(_COLLAPSED_FOR_SHARE * len(self)))
        if len(self) < self._first_finite + 2 * n_bad:
            return False
        jump = self.losses[-n_bad:].min() - self.losses[-n_bad - 1]
        gain, usual_step = self.level(1) - self._best[-1], np.median(np.abs(np.diff(self.losses)))
        return bool(jump > max(_COLLAPSE_SHARE * gain, _COLLAPSE_STEPS * usual_step))

    def jitter(self, start: float, end: float) -> float:
        """Return by how much the loss both rises and falls, per step, between two reports.

        It is 0 where the loss only falls, and where it only rises as a model overfits.
        """
        losses = self.losses[max(int(start) - 1, 0) : int(end)]
        changes = np.diff(losses[losses < HUGE])
        return float(np.abs(changes).sum() - abs(changes.sum())) / 2 / max(len(changes), 1)

    def extended(self, length: int) -> "Curve":
        """Return a curve that stays at its last loss until it has `length` losses."""
        if len(self) < 2 or length <= len(self):
            return self
        more = np.arange(1, length - len(self) + 1)
        steps = np.r_[self.steps, self.steps[-1] + more * (self.steps[-1] - self.steps[-2])]
        return replace(self, steps=steps, losses=np.r_[self.losses, 0 * more + self.losses[-1]])

    @cached_property
    def _best(self) -> Floats:
        return np.minimum.accumulate(self.losses)

    @cached_property
    def _first_finite(self) -> int:
        """How many losses it takes to reach a finite one."""
        return 1 + int(np.argmax(self.losses < HUGE))

    def level(self, n: float) -> float:
        """Return the level after `n` losses. Between two, it is linear in the logarithm of `n`."""
        n = min(max(n, self._first_finite), len(self))
        whole = int(n)
        if self.last_counts:
            level = float(self.losses[2 * whole // 3 : whole].min())
        else:
            level = self._best.item(whole - 1)
        if n == whole:
            return level
        return level + (self.level(whole + 1) - level) * math.log(n / whole, (whole + 1) / whole)

    def projection(self, n: int, horizon: float) -> float:
        """Return the level to hope for after `horizon` losses, going by the first `n`."""
        half = (n + 1) // 2
        slope = self._slope(half, n)
        if half == 1 or slope > _STEADY * self._slope(half // 2, half):
            return self.level(n) - _PERSISTENCE * slope * max(horizon - n, 0)
        start = float(_recent_start(n))
        gain = max(self.level(start) - self.level(n), 0) / math.log2(n / start)
        return self.level(n) - _PERSISTENCE * gain * math.log2(max(horizon / n, 1))

    def _slope(self, start: int, end: int) -> float:
        return max(self.level(start) - self.level(end), 0) / (end - start)

    def as_slower_copy(self, n: int, horizon: float, leader: "Curve") -> float:
        """Return the level to hope for if it is the leader's curve, drawn out over more steps.

        A small learning rate gives such a curve. It goes on as the leader did from the same level,
        scaled by how its latest doubling of steps compares with the leader's there.
        """
        level = self.level(n)
        reached = int(np.searchsorted(-leader._best, -level)) + 1
        if not 2 < reached <= min(n, len(leader)):
            return level
        before, after = leader.level(reached - 1), leader.level(reached)
        then = reached - (level - after) / (before - after) if before > level >= after else reached
        leaders_gain = leader.level(then / 2) - leader.level(then)
        if leaders_gain <= 0:
            return level
        ratio = (self.level(n / 2) - level) / leaders_gain
        still_to_gain = max(level - leader.level(then * horizon / n), 0)
        return level - _SLOWER_COPY_BONUS * min(ratio, 1) * still_to_gain

    def outlook(self, horizon: int, floor: float, first: int) -> dict[int, float]:
        """Return where it was heading at each report, numbered from `first`.

        Its latest gain shrinks the gap to `floor` by a factor, and so never closes it. Without that
        limit, a curve that falls from a great height would look the best of all.
        """
        n = np.arange(1, len(self) + 1)
        best, start = np.minimum(self._best, self._best[self._first_finite - 1]), _recent_start(n)
        gains = (np.interp(np.log(start), np.log(n), best) - best) / np.log2(n / start)
        hoped = _OUTLOOK_PERSISTENCE * gains * np.log2(np.maximum(horizon / n, 1))
        gaps = best - floor
        values = floor + gaps * np.exp(-np.divide(hoped, gaps, out=0 * gaps, where=gaps > 1 / HUGE))
        values[self.losses >= HUGE] = math.nan
        return dict(enumerate(values.tolist(), first))


def _recent_start(n: int | Ints) -> Floats:
    """Return where the recent stretch begins, after `n` losses."""
    return np.asarray(n - np.minimum(np.maximum(_RECENT_SHARE * n, _RECENT_STEPS), n / 2))


def is_overtaken(curve: Curve, newcomer: Curve, horizon: int | None) -> bool:
    """Tell whether a shorter curve is already below all that this one can hope for.

    Being below its level is not enough: a high learning rate gets there first, and ends worse.
    `horizon` is the length of a finished curve, if there is one.
    """
    n = len(curve)
    if not 2 <= len(newcomer) < n or newcomer.steps[-1] > curve.steps[-1]:
        return False
    hoped = curve.projection(n, horizon or _UNKNOWN_HORIZON * n)
    return newcomer.level(len(newcomer)) < hoped - _OVERTAKING_JITTERS * curve.jitter(1, n)


def is_beaten(curve: Curve, leader: Curve, horizon: int | None) -> bool:
    """Tell whether a curve is behind the leader's, and not falling fast enough to overtake it.

    `horizon` is the length of a finished curve, or None if the leader is still running.
    """
    n, length = len(curve), horizon or len(leader)
    # Steps may count batches of other sizes, or be reported at other intervals. Take whichever of
    # the two measures says that the curve has had less time.
    n_leader = min(n, int(leader.steps.searchsorted(curve.steps[-1], side="right")))
    warm_up = max(2, _WARM_UP * length)
    if n < warm_up or n_leader == 0 or (horizon and _FINAL_STRETCH * horizon <= n <= horizon):
        return False
    if not curve.has_started:
        return n_leader >= 2 * leader._first_finite
    # A finished leader whose last loss counts is no better for having been better earlier.
    goal = leader.losses.item(-1) if leader.last_counts else leader.level(len(leader))
    if horizon:
        then = leader.level(n_leader if n >= _LENIENT_FOR * warm_up else n_leader / 2)
    else:
        then = leader.level(_RUNNING_LEADER_SHARE * n_leader)
    leaders_jitter = leader.jitter(n_leader / 2, max(2 * n_leader, _RECENT_STEPS))
    margin = _MARGIN_IN_JITTERS * max(curve.jitter(n / 2, n), leaders_jitter)
    margin = min(margin, _MAX_MARGIN * max(leader.level(1) - goal, 0))
    if curve.level(n) <= goal or n <= curve._first_finite:
        return False
    # Only its latter half counts here. A curve that has overfitted since will not get back there.
    if curve.losses[n // 2 :].min() <= max(then, goal) + margin:
        return False
    end = n * length / n_leader if n <= length else 2 * n
    return min(curve.projection(n, end), curve.as_slower_copy(n, end, leader)) >= goal
