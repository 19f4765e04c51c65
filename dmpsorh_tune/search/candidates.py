"""A setting under trial, and the outcome of each of its folds."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.tuning.history import NO_PARTICLE

#: The rows to train on, and the rows to test on.
Fold: TypeAlias = tuple[Ints, Ints]
#: The score on a fold that was not run, because the candidate was dropped or is unfinished.
NOT_RUN = math.nan
#: The score of a fit that failed, wherever the search learns from it.
FAILED = math.nan

#: One score or one per metric. None stands where fitting or scoring raised, because a numeric
#: ``error_score`` would look like a real score.
Scores: TypeAlias = float | dict[str, float | None] | None


@dataclass(frozen=True)
class Fit:
    """The outcome of one fold. `error` is the traceback if fitting raised."""

    test: Scores
    train: Scores
    fit_time: float
    score_time: float
    error: str | None


@dataclass
class Candidate:
    """A setting, numbered in the order proposed, and its fits so far by fold."""

    number: int
    alternative: int
    params: dict[str, Any]
    particle: int = NO_PARTICLE
    fits: dict[int, Fit] = field(default_factory=dict)
    dropped: bool = False

    def is_finished(self, n_folds: int) -> bool:
        """Tell whether no fit is left to run."""
        return self.dropped or len(self.fits) == n_folds

    def scores(
        self, metric: str, n_folds: int, part: str = "test", error_score: float = FAILED
    ) -> Floats:
        """Return the score on each fold, which may be `NOT_RUN`, or `error_score`."""
        result = np.full(n_folds, NOT_RUN)
        for fold, fit in self.fits.items():
            scores = getattr(fit, part)
            score = scores.get(metric, FAILED) if isinstance(scores, dict) else scores
            result[fold] = error_score if score is None else score
        return result
