"""Deciding, step by step, when a fit has had enough: by its scores or by the clock."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dmpsorh_tune.tuning.stopping import ScoreCurve, next_check

# A fit's speed counts as known once it has used this share of its time. It is a guess.
_SHARE_TO_JUDGE = 0.1
# Scoring may take this share of a fit's time without question. Beyond it, scores are skipped so
# that a slow scorer neither starves the training nor overruns the deadline. It is a guess.
_SHARE_FOR_SCORING = 0.1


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
    #: If the steps are to be found, this gives the user's score of a model as it stands.
    score: Callable[[Any], float] | None = None
    #: The rows that it is scored on, as they reach that model, and their targets.
    rows: Any = None
    targets: Any = None
    patience: int = 1

    n_steps: int = 0
    was_cut: bool = False
    scorer_error: Exception | None = None
    curve: ScoreCurve = field(default_factory=ScoreCurve)

    def __post_init__(self) -> None:
        self.start_clock()
        self.first_step_at = self._start
        #: The seconds since the first step that went to scoring, and those of the latest score.
        self.scoring_time = self._score_duration = 0.0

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
        """The time until the training has to end, if its last step is still to be scored."""
        return self._deadline - time.time() - self._score_duration

    @property
    def is_scoring_costly(self) -> bool:
        """Whether scoring has used up its share of the time. Without a deadline it never has."""
        return self.scoring_time > _SHARE_FOR_SCORING * (self._deadline - self._start)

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
        outweighs_training = self.is_scoring_costly and self.scoring_time > self.seconds_spent / 2
        is_due = self.n_steps >= self.next_check and not outweighs_training
        if self.score and (is_last or is_due):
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
        assert self.score, "only a fit that finds its steps is scored"
        start = time.time()
        try:
            score = self.score(model)
        except Exception as error:  # as a Poisson deviance raises while a prediction is negative
            score, self.scorer_error = math.nan, error
        self.curve.add(step, score)
        self._score_duration = time.time() - start
        self.scoring_time += self._score_duration
        is_done = self.curve.has_levelled_off(self.patience)
        self.was_cut &= not is_done
        return is_done

    def _is_too_slow(self) -> bool:
        spent, allowed = time.time() - self.first_step_at, self._deadline - self.first_step_at
        if not self.needs_all or self.n_steps < 2 or spent < _SHARE_TO_JUDGE * allowed:
            return False
        return spent / (self.n_steps - 1) * (self.limit - 1) > allowed
