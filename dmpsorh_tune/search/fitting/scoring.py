"""Scoring a fitted model, with each failure kept apart from the scores."""

import math
import time
import warnings
from numbers import Number
from traceback import format_exc
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin

from dmpsorh_tune._common import is_number
from dmpsorh_tune.search.any_estimator import has_own_wrapper, last_step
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
        found = _call_once(workload.scorer, answers)
    except Exception:
        if workload.error_score == "raise":
            raise
        scores, errors = no_scores(workload), [format_exc()]
    else:
        if not isinstance(found, dict):
            return Scored(_number(found, workload.scorer))
        # Scikit-learn's scorer of several metrics gives a traceback for each that failed.
        failed = [name for name in scorers_by_name(workload.scorer) if isinstance(found[name], str)]
        scores = {name: None if name in failed else _number(found[name], name) for name in found}
        errors = [found[name] for name in failed]
    for text in [] if quiet else errors:
        warnings.warn(
            "Scoring failed. The score on this train-test partition for these parameters will be "
            f"set to {workload.error_score}. Details: \n{text}",
            UserWarning,
            stacklevel=2,
        )
    return Scored(scores, next(iter(errors), None))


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


def score_to_follow(answers: Answers) -> float:
    """Compute only the score that the search follows. What the scorer raises is passed on."""
    workload = answers.workload
    return followed_score(_call_once(followed_scorer(workload), answers), workload.metric)


def _call_once(scorer: Any, answers: Answers) -> Any:
    if id(scorer) not in answers.scores:
        start = time.time()
        answers.scores[id(scorer)] = _call(scorer, answers)
        answers.scoring_time += time.time() - start
    return answers.scores[id(scorer)]


def _call(scorer: Any, answers: Answers) -> Any:
    """Score the test rows, from the remembered answers if the scorer needs no more than those.

    A function of the user's may look at anything, and so gets the whole model and the raw rows.
    """
    workload, model, fold = answers.workload, answers.model, answers.fold
    is_own = is_models_own_score(scorer) and not has_own_wrapper(model)
    is_own &= workload.score_params.keys() <= {"sample_weight"}
    if workload.y is None or not (is_own or uses_only_predictions(scorer)):
        test = take(workload, model, fold.test, fold.train, workload.score_params)
        return scorer(model, *test.args, **test.params)
    y = take_rows(workload.y, fold.test)
    params = check_method_params(workload.X, params=workload.score_params, indices=fold.test)
    if is_own:
        scorer = getattr(type(last_step(model)), "score", None)
        if scorer not in (ClassifierMixin.score, RegressorMixin.score):
            model, X = answers.model_and_rows()
            return model.score(X, y, **params)
    return scorer(answers, np.arange(len(fold.test)), y, **params)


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
