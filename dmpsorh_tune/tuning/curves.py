"""Learning curves: where one is heading, and whether it has lost to a leader's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dmpsorh_tune._common import HUGE, Floats

# A curve is taken to keep this share of its latest gain for each doubling of its steps. With all of
# it, poor runs lived too long. With none, slow starters that end best were lost.
_PERSISTENCE = 0.5
# Equal gains for each doubling halve the pace each time. A curve that keeps more of its pace than
# that is not yet levelling off, and is taken to keep the share above for each step instead.
_STEADY = 0.55
_GAP_LEFT = 0.2
# Nothing is judged before this share of the steps, or before the second step. Until twice as far,
# a curve need only keep up with where the leader was after half as many.
_WARM_UP = 1 / 25
_FINAL_STRETCH = 0.9  # from here on, stopping would save little and lose a result
_NOISE_STEPS, _NOISE_MARGIN = 8, 4.0  # the margin is about two deviations
# Of what the leader has yet to gain. One that never learns is all noise, and would spare everyone.
_MAX_MARGIN = 0.1


@dataclass(frozen=True)
class Curve:
    """Losses in the order of their steps.

    Its level is its best loss so far, since people keep their best epoch. If `last_counts`, it is
    the best of its latest third instead.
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

    @cached_property
    def _best(self) -> Floats:
        return np.minimum.accumulate(self.losses)

    def level(self, n: float) -> float:
        """Return the level after `n` losses. Between two, it is linear in the logarithm of `n`."""
        n = min(max(n, 1), len(self))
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
        pace = self._pace(half, n)
        if half == 1 or pace > _STEADY * self._pace(half // 2, half):
            return self.level(n) - _PERSISTENCE * pace * max(horizon - n, 0)
        gain = max(self.level(n / 2) - self.level(n), 0)
        return self.level(n) - _PERSISTENCE * gain * math.log2(max(horizon / n, 1))

    def _pace(self, start: int, end: int) -> float:
        return max(self.level(start) - self.level(end), 0) / (end - start)

    def outlook(self, horizon: int, floor: float) -> dict[int, float]:
        """Return by step the `projection` from there, which closes only part of the gap to `floor`.

        Without that limit, a curve that falls from a great height would look the best of all.
        """
        n = np.arange(1, len(self) + 1)
        gains = np.interp(np.log(n / 2), np.log(n), self._best) - self._best
        hoped = self._best - _PERSISTENCE * gains * np.log2(np.maximum(horizon / n, 1))
        values = np.maximum(hoped, floor + _GAP_LEFT * (self._best - floor))
        values[self.losses >= HUGE] = math.nan
        return dict(zip(self.steps.astype(int).tolist(), values.tolist(), strict=True))

    @cached_property
    def noise(self) -> float:
        """The mean rise of the early losses, which is zero for a curve that only falls."""
        early = self.losses[: max(_NOISE_STEPS, len(self) // 6)]
        rises = np.diff(early[early < HUGE]).clip(min=0)
        return float(rises.mean()) if len(rises) else 0.0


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
    # A finished leader whose last loss counts is no better for having been better earlier.
    goal = leader.losses.item(-1) if leader.last_counts else leader.level(len(leader))
    then = leader.level(n_leader if horizon and n >= 2 * warm_up else n_leader / 2)
    to_go = max(then - goal, 0)
    if curve.level(n) <= max(then, goal) + min(_NOISE_MARGIN * leader.noise, _MAX_MARGIN * to_go):
        return False
    return curve.projection(n, n * length / n_leader if n <= length else 2 * n) >= goal
