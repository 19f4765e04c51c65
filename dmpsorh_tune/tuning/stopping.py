"""When a training has had enough steps, from its scores alone.

Differences of scores are only ever compared with each other, so neither the unit nor the offset
of a score matters. `patience` is the number of steps in which a model changes noticeably.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from dmpsorh_tune._common import Floats

# The numbers below are set by hand. None has evidence of its own, and
# the tests compare the whole rule with training to the end and scoring every step.

# A curve's "gain" is its rise from this share of its best step up to that step. Its first scores
# are left out, since they may be of any size.
_GAIN_FROM = 1 / 8
# Its "whole gain" is its rise from the step at this share of the patience.
_WHOLE_GAIN_FROM = 0.2
# A new best score does not restart the wait if it is better by less than these shares of the gain
# and of the whole gain. Without them, a model that separates its classes would creep on for ever.
_NEGLIGIBLE = 5e-3
_NEGLIGIBLE_OF_WHOLE = 1e-4
# A curve is smooth if no rise after its best step exceeds the first share of the gain, and no fall
# before that step exceeds the second.
_SMOOTH = 0.04
_DIP = 0.1
# A smooth curve ends after the patience without a better score, or after this share of the steps up
# to its best if that is longer.
_SMOOTH_WAIT = 0.15
# A rough curve waits this many patiences, or as many steps again as it took to reach its best.
_ROUGH_WAIT = 3
# A curve that has not moved waits this many patiences. F1 is 0 until the rare class is predicted.
_FLAT_WAIT = 16
# A curve below its best goes on if this many more of its latest rises would close the gap.
_RECOVERY = 10
# A curve that a deadline cut short may be given up to this many times its steps. It gets all of
# that if the last half of its steps brought the second share of its gain.
_MAX_FACTOR = 3.0
_STEEP_SHARE = 0.2


def next_check(step: int, patience: int) -> int:
    """Return the step at which to score next. Intervals grow, so that scoring costs little.

    They are a third of the steps so far, but from a 25th to a fifth of the patience. In a long
    training they are an eighth of the steps.
    """
    return step + max(1, patience // 25, min(step // 3, patience // 5), step // 8)


@dataclass
class ScoreCurve:
    """Scores by step, of which more is better. Those that are not finite are left out."""

    steps: list[int] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    last_step: int = 0

    def add(self, step: int, score: float) -> None:
        """Take the score after a later step."""
        self.last_step = step
        if math.isfinite(score):
            self.steps.append(step)
            self.scores.append(score)

    def best_step(self, at_most: int) -> int:
        """Return the first step with the best score up to there, or that limit if there is none."""
        n_allowed = int(np.searchsorted(self.steps, at_most, side="right"))
        return self.steps[int(np.argmax(self.scores[:n_allowed]))] if n_allowed else at_most

    def has_levelled_off(self, patience: int) -> bool:
        """Tell whether more steps are unlikely to bring a better score."""
        if not self.scores:
            return self.last_step >= _FLAT_WAIT * patience
        scores = np.array(self.scores)
        best, gain = scores.max(), self._gain_since(_GAIN_FROM)
        whole = best - np.interp(_WHOLE_GAIN_FROM * patience, self.steps, scores)
        negligible = _NEGLIGIBLE * gain + _NEGLIGIBLE_OF_WHOLE * whole
        reached = int(np.argmax(scores >= best - negligible))
        waited = self.last_step - self.steps[reached]
        if waited < max(patience, _SMOOTH_WAIT * self.steps[reached]):
            return False
        since = scores[reached:]
        changes = np.diff(since)
        # One that has lost all its gain may be in a dip, as accuracy is under class weights.
        dip = -np.diff(scores[reached // 2 : reached + 1]).min(initial=0)
        is_smooth = changes.all() and changes.max(initial=0) < _SMOOTH * gain and dip < _DIP * gain
        if len(changes) == 0 or (is_smooth and best - since.min() < gain):
            return True
        if gain == 0 and np.median(np.abs(changes)) == 0:
            return waited >= _FLAT_WAIT * patience
        has_waited = waited >= max(_ROUGH_WAIT * patience, self.steps[reached])
        return has_waited and not _is_recovering(since, best)

    def max_factor(self) -> float:
        """Return how many times its steps a curve that was cut short could use."""
        if not self.scores or self.best_step(self.last_step) < (1 - _SMOOTH_WAIT) * self.last_step:
            return 1.0
        gain = self._gain_since(_GAIN_FROM)
        share = self._gain_since(1 / 2) / gain if gain > 0 else 1.0
        return 1 + (_MAX_FACTOR - 1) * min(share / _STEEP_SHARE, 1)

    def _gain_since(self, share: float) -> float:
        """Return how much better the best score is than that after a share of its steps."""
        start = share * self.best_step(self.last_step)
        return max(self.scores) - float(np.interp(start, self.steps, self.scores))


def _is_recovering(scores: Floats, best: float) -> bool:
    """Tell whether the last third of some scores is clearly above the third before it."""
    size = max(len(scores) // 3, 1)
    earlier, latest = scores[-2 * size : -size].mean(), scores[-size:].mean()
    noise = np.abs(np.diff(scores[-2 * size :])).mean()
    return bool(latest - earlier > max(noise, (best - latest) / _RECOVERY))
