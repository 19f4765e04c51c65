"""Fitting and scoring one fold. This is what runs on the workers."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Fit, Fold, Scores
from dmpsorh_tune.search.sklearn_private import check_method_params, fit_and_score, safe_split

#: The fold of a task that fits on all the rows, and returns the model.
ALL_ROWS = -1


@dataclass(frozen=True, repr=False, eq=False)
class Workload:
    """What every fit of a search shares."""

    estimator: Any
    X: Any
    y: Any
    scorer: Any
    fit_params: dict[str, Any]
    score_params: dict[str, Any]
    return_train_score: bool
    error_score: float | str
    verbose: int
    #: Called with each fold's model, the data and the fold. It gives the fit's `output`.
    observe: Callable[[Any, Any, Fold], Any] | None = None


@dataclass(frozen=True)
class Task:
    """One fit. It is not begun after `deadline`, a ``time.time()``."""

    number: int
    fold: int
    params: dict[str, Any]
    deadline: float = math.inf
    #: Whether the fit's `output` is to be the model.
    keep_model: bool = False
    #: Further arguments for scikit-learn: what its messages and its callbacks need.
    reporting: dict[str, Any] = field(default_factory=dict)


def split(cv: Any, workload: Workload, params: dict[str, Any]) -> list[Fold]:
    """Return the folds. They are drawn once, so a shuffle treats every candidate alike."""
    data = (workload.X, workload.y)
    expected = cv.get_n_splits(*data, **params)
    folds = [(_indices(train), _indices(test)) for train, test in cv.split(*data, **params)]
    if not folds:
        raise ValueError(
            "No fits were performed, because cv gave no folds. "
            "If it is a generator it may be used up: pass the splitter, or a list of its folds."
        )
    if len(folds) != expected:
        raise ValueError(
            "cv.split and cv.get_n_splits return inconsistent results. "
            f"Expected {expected} splits, got {len(folds)}."
        )
    return folds


def _indices(rows: Any) -> Ints:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)


class _ErrorScore(float):
    """The ``error_score``, in a type that no scorer returns."""


def run_task(workload: Workload, folds: Sequence[Fold], task: Task) -> Fit | None:
    """Return the fit, unless time was up."""
    if time.time() >= task.deadline:
        return None
    if task.fold == ALL_ROWS:
        start = time.time()
        model = configured(workload.estimator, task.params)
        model.fit(workload.X, workload.y, **workload.fit_params)
        return Fit(None, None, time.time() - start, 0.0, None, output=model)
    error_score, fold = workload.error_score, folds[task.fold]
    result = fit_and_score(
        clone(workload.estimator),
        workload.X,
        workload.y,
        train=fold[0],
        test=fold[1],
        parameters=task.params,
        scorer=workload.scorer,
        fit_params=workload.fit_params,
        score_params=workload.score_params,
        return_train_score=workload.return_train_score,
        return_times=True,
        return_estimator=True,
        error_score=error_score if error_score == "raise" else _ErrorScore(error_score),
        verbose=workload.verbose,
        **task.reporting,
    )
    test, train = _read(result["test_scores"]), _read(result.get("train_scores"))
    fit = Fit(test, train, result["fit_time"], result["score_time"], result["fit_error"])
    if fit.raised and not fit.error:
        fit = replace(fit, scoring_error=_scoring_error(workload, result["estimator"], fold))
    if task.keep_model and not fit.error:
        return replace(fit, output=result["estimator"])
    if workload.observe is None or fit.error:
        return fit
    return replace(fit, output=workload.observe(result["estimator"], workload.X, fold))


def _scoring_error(workload: Workload, model: Any, fold: Fold) -> str | None:
    """Score again, since scikit-learn tells the cause only in a warning on the worker."""
    try:
        X, y = safe_split(model, workload.X, workload.y, fold[1], fold[0])
        params = check_method_params(workload.X, params=workload.score_params, indices=fold[1])
        scores = workload.scorer(model, *([X] if y is None else [X, y]), **params)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    tracebacks = scores.values() if isinstance(scores, dict) else []
    return next((text for text in tracebacks if isinstance(text, str)), None)


def _read(scores: Any) -> Scores:
    if isinstance(scores, dict):
        return {name: _number(score) for name, score in scores.items()}
    return _number(scores)


def _number(score: Any) -> float | None:
    return None if score is None or isinstance(score, _ErrorScore) else float(score)
