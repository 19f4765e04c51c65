"""What all the fits of a search share, and what each is told."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.candidates import Candidate, Fold, Params, Predictions
from dmpsorh_tune.search.fitting.reporting import CallbackTask


@dataclass(frozen=True, repr=False, eq=False)
class Workload:
    """The model, the data and the scorer. Each worker is sent it once."""

    estimator: Any
    X: Any
    y: Any
    scorer: Any
    fit_params: dict[str, Any]
    score_params: dict[str, Any]
    return_train_score: bool
    error_score: float | str
    verbose: int
    #: The metadata for each hook of scikit-learn's callbacks, which 1.10 and later route.
    hook_params: dict[str, Any]
    #: The name in scikit-learn of the metric that the search follows, if it has one.
    metric: str | None
    folds: Sequence[Fold] = ()
    #: For an ensemble. It is called with each fold's model, this workload and the fold.
    predict_held_out: Callable[[Any, "Workload", Fold], Predictions | None] | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """One fit: which setting, which rows to fit and which to score."""

    #: The candidate's number.
    number: int
    params: Params
    #: The fold whose training rows are fitted and whose test rows are scored. With None, all the
    #: rows are fitted and nothing is scored.
    fold: int | None
    #: Whether it is the refit or a member of the ensemble, which no ``fit_timeout`` ends.
    is_final: bool = False
    #: Whether it is run only for its time, so that nothing is printed or warned of.
    is_probe: bool = False
    #: Whether to return the model, as a final fit always does.
    keep_model: bool = False
    #: Whether a booster is to stop on the fold's test rows.
    find_rounds: bool = False
    #: The size of a sample of the training rows, if not all are to be fitted.
    n_rows: int | None = None
    #: The ``time.time()`` after which the fit is not begun.
    start_by: float = math.inf
    #: A booster is ended at this ``time.time()``, or after so many seconds.
    end_by: float = math.inf
    max_seconds: float = math.inf
    #: Whether to end a booster as soon as it is plain that it cannot finish by then.
    all_rounds_or_none: bool = False
    #: Whether it has killed a process before, and so must not run in that of the search.
    isolate: bool = False
    #: What scikit-learn's callbacks are told of it, if there are any.
    callback: CallbackTask | None = None

    @classmethod
    def of_fold(cls, candidate: Candidate, fold: int) -> "Task":
        """Return the task that scores a candidate on one fold."""
        return cls(
            candidate.number,
            candidate.fit_setting,
            fold,
            find_rounds=candidate.finds_rounds,
            n_rows=candidate.n_rows,
            isolate=any(fit.ending == "died" for fit in candidate.fits.values()),
        )

    @property
    def has_deadline(self) -> bool:
        """Whether a booster may have to be ended."""
        return min(self.end_by, self.max_seconds) < math.inf

    def deadline(self) -> float:
        """Return when to end a booster that begins now."""
        return min(self.end_by, time.time() + self.max_seconds)
