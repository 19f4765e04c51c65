"""What all the fits of a search share, and what each is told."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.candidates import Fold, Params, Predictions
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
    #: Whether to return the model in place of its held-out predictions.
    keep_model: bool = False
    #: The ``time.time()`` after which the fit is not begun.
    start_by: float = math.inf
    #: Whether it has killed a process before, and so must not run in that of the search.
    isolate: bool = False
    #: What scikit-learn's callbacks are told of it, if there are any.
    callback: CallbackTask | None = None
