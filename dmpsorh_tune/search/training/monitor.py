"""Deciding, step by step, when a fit has had enough: by its scores, a rival's or the clock."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dmpsorh_tune.tuning.stopping import ScoreCurve, next_check

_SHARE_TO_JUDGE = 0.1  # of its time, after which a fit's speed is known


@dataclass(frozen=True)
class Validation:
    """The rows to stop on, as they reach the model that is trained."""

    X: Any
    y: Any
    #: Gives the user's score of that model as it stands, or NaN.
    score: Callable[[Any], float]


@dataclass
class Monitor:
    """Follows one fit of at most `limit` steps."""

    limit: int
    #: The fit is ended at this ``time.time()``, or after `max_seconds` of training.
    end_by: float = math.inf
    max_seconds: float = math.inf
    #: Whether to give up as soon as it is plain that not all the steps will be done in time.
    needs_all: bool = False
    #: Whether a network may be trained in ways that no parameter expresses.
    may_improve: bool = False
    validation: Validation | None = None
    patience: int = 1
    #: The scores by step of a fit that this one has to keep up with.
    rival: Mapping[int, float] = field(default_factory=dict)

    n_steps: int = 0
    was_cut: bool = False
    curve: ScoreCurve = field(default_factory=ScoreCurve)

    def __post_init__(self) -> None:
        self.start_clock()
        self.first_step_at = self._start
        #: The seconds since then that went to scoring.
        self.scoring_time = 0.0

    def start_clock(self) -> None:
        """Count `max_seconds` from now."""
        self._start = time.time()
        self._deadline = min(self.end_by, self._start + self.max_seconds)

    @property
    def seconds_spent(self) -> float:
        """The time since the clock was started."""
        return time.time() - self._start

    @property
    def seconds_left(self) -> float:
        """The time until the fit has to end."""
        return self._deadline - time.time()

    @property
    def best_steps(self) -> int:
        """The number of steps with the best score. Without scores it is all of them."""
        return self.curve.best_step(self.n_steps)

    @property
    def next_check(self) -> int:
        """The step at which the next score is due."""
        return next_check(self.curve.last_step, self.patience)

    def after_step(self, model_now: Callable[[], Any]) -> bool:
        """Count a step, and score the model if that is due. Tell whether to stop."""
        is_last = self.count(self.n_steps + 1)
        if self.validation and (is_last or self.n_steps >= self.next_check):
            return self.check(self.n_steps, model_now()) or is_last
        return is_last

    def count(self, n_steps: int) -> bool:
        """Note that `n_steps` steps are done. Tell whether the steps or the time are used up."""
        if self.n_steps == 0:
            self.first_step_at, self.scoring_time = time.time(), 0.0
        self.n_steps = n_steps
        self.was_cut = n_steps < self.limit and (self.seconds_left <= 0 or self._is_too_slow())
        return self.was_cut or n_steps >= self.limit

    def check(self, step: int, model: Any) -> bool:
        """Score the model of a step. Tell whether more steps would be wasted."""
        assert self.validation, "only a fit that finds its steps is scored"
        start = time.time()
        self.curve.add(step, self.validation.score(model))
        self.scoring_time += time.time() - start
        is_done = self.curve.has_levelled_off(self.patience)
        self.was_cut &= not is_done
        return is_done

    def _is_too_slow(self) -> bool:
        spent, allowed = time.time() - self.first_step_at, self._deadline - self.first_step_at
        if not self.needs_all or self.n_steps < 2 or spent < _SHARE_TO_JUDGE * allowed:
            return False
        return spent / (self.n_steps - 1) * (self.limit - 1) > allowed
