"""Scoring a fitted model, with each failure kept apart from the scores."""

import math
import warnings
from numbers import Number
from traceback import format_exc
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin

from dmpsorh_tune._common import Ints, is_number
from dmpsorh_tune.search.any_estimator import last_step
from dmpsorh_tune.search.candidates import Scores
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.rows import take
from dmpsorh_tune.search.fitting.workload import Workload
from dmpsorh_tune.search.sklearn_private import (
    check_method_params,
    is_models_own_score,
    scorers_by_name,
    take_rows,
    uses_only_predictions,
)


class Scored(NamedTuple):
    """The scores, and the traceback of the first metric that failed."""

    scores: Scores
    error: str | None = None


def score(answers: Answers, *, quiet: bool = False) -> Scored:
    """Score a fold's test rows. Failures are raised or warned of, as ``error_score`` says."""
    workload = answers.workload
    try:
        found = _call(workload.scorer, answers, np.arange(len(answers.fold.test)))
    except Exception:
        if workload.error_score == "raise":
            raise
        scored, errors = Scored(no_scores(workload), format_exc()), [format_exc()]
    else:
        if not isinstance(found, dict):
            return Scored(_number(found, workload.scorer))
        # Scikit-learn's scorer of several metrics gives a traceback for each that failed.
        failed = [name for name in scorers_by_name(workload.scorer) if isinstance(found[name], str)]
        scores = {name: None if name in failed else _number(found[name], name) for name in found}
        errors = [found[name] for name in failed]
        scored = Scored(scores, next(iter(errors), None))
    for text in [] if quiet else errors:
        _warn(workload, text)
    return scored


def followed_scorer(workload: Workload) -> Any:
    """Return a scorer that gives the followed score, and if possible no others."""
    several = {} if workload.score_params else scorers_by_name(workload.scorer)
    return several.get(workload.metric or "", workload.scorer)


def followed_score(scores: Any, metric: str | None) -> float:
    """Return the score that `metric` names, or else the first that has a value, or NaN."""
    if isinstance(scores, dict):
        values = [scores[metric]] if metric in scores else scores.values()
        scores = next((v for v in values if is_number(v) and not math.isnan(v)), None)
    return math.nan if scores is None else float(scores)


def _call(scorer: Any, answers: Answers, places: Ints) -> Any:
    """Score some test rows, from the remembered answers if the scorer needs no more than those."""
    workload, model, fold = answers.workload, answers.model, answers.fold
    rows, own_score = fold.test[places], getattr(type(last_step(model)), "score", None)
    is_usual = own_score in (ClassifierMixin.score, RegressorMixin.score)
    is_usual &= is_models_own_score(scorer) and workload.score_params.keys() <= {"sample_weight"}
    if workload.y is None or not (is_usual or uses_only_predictions(scorer)):
        test = take(workload, model, rows, fold.train, workload.score_params)
        return scorer(model, *test.args, **test.params)
    params = check_method_params(workload.X, params=workload.score_params, indices=rows)
    function: Any = own_score if is_usual else scorer
    return function(answers, places, take_rows(workload.y, rows), **params)


def no_scores(workload: Workload) -> Scores:
    """Return the scores of a fit that failed."""
    return dict.fromkeys(scorers_by_name(workload.scorer)) or None


def _number(value: Any, scorer: Any) -> float:
    number: Any = value.item() if hasattr(value, "item") else value
    if not isinstance(number, Number):
        raise ValueError(
            f"scoring must return a number, got {value} ({type(value)}) instead. (scorer={scorer})"
        )
    return float(number)  # type: ignore[arg-type]


def _warn(workload: Workload, traceback: str) -> None:
    warnings.warn(
        "Scoring failed. The score on this train-test partition for these parameters will be set "
        f"to {workload.error_score}. Details: \n{traceback}",
        UserWarning,
        stacklevel=2,
    )
