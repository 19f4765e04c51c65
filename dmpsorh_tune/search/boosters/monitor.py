"""Deciding, round by round, when a booster has had enough."""

import math
import time
from dataclasses import dataclass, field

# Patience starts anew only on a gain of these shares of the loss and of the first round's loss.
# Without them a model that separates its classes would creep on for ever.
_MIN_GAIN, _MIN_GAIN_OF_FIRST = 2e-4, 1e-4

# The pace is judged after so many rounds and this share of the time.
_ROUNDS_TO_JUDGE, _SHARE_TO_JUDGE = 5, 0.1
# A loss that fell by this share in the last quarter of the rounds is far from its lowest.
_STEEP_FALL = 0.03


@dataclass
class Monitor:
    """Stops after `patience` rounds without a gain, or at the ``time.time()`` of `end_by`."""

    patience: float = math.inf
    end_by: float = math.inf
    #: It gives up early once it is plain that so many rounds will not be done in time.
    n_needed: int = 0
    n_rounds: int = 0
    #: The number of rounds with the lowest loss. Without losses it is all of them.
    best_rounds: int = 0
    out_of_time: bool = False
    _best_loss: float = math.inf
    _loss_to_beat: float = math.inf
    _losses: list[float] = field(default_factory=list)
    _last_gain_at: int = 0
    _first_round_at: float = math.nan

    @property
    def is_falling_fast(self) -> bool:
        """Whether it was far from done when it stopped."""
        latest = self._losses[3 * len(self._losses) // 4 - 1 :]
        return len(latest) > 1 and latest[0] - latest[-1] > _STEEP_FALL * abs(latest[-1])

    def should_stop(self, loss: float | None = None) -> bool:
        """Take the validation loss after one more round, if there is one."""
        self.n_rounds += 1
        if loss is None:
            self.best_rounds = self._last_gain_at = self.n_rounds
        else:
            self._take(loss)
        if self.n_rounds - self._last_gain_at >= self.patience:
            return True
        now = time.time()
        if self.n_rounds == 1:
            self._first_round_at = now
        self.out_of_time = now >= self.end_by or self._is_hopeless(now)
        return self.out_of_time

    def _is_hopeless(self, now: float) -> bool:
        spent, allowed = now - self._first_round_at, self.end_by - self._first_round_at
        if self.n_rounds < _ROUNDS_TO_JUDGE or spent < _SHARE_TO_JUDGE * allowed:
            return False
        return spent / (self.n_rounds - 1) * (self.n_needed - 1) > allowed

    def _take(self, loss: float) -> None:
        self._losses.append(loss)
        if self.n_rounds == 1:
            self.best_rounds = 1
        if loss < self._best_loss:
            self._best_loss, self.best_rounds = loss, self.n_rounds
        if loss < self._loss_to_beat:
            gain = _MIN_GAIN * abs(loss) + _MIN_GAIN_OF_FIRST * abs(self._losses[0])
            self._loss_to_beat, self._last_gain_at = loss - gain, self.n_rounds
