"""Finding a binary classifier's best decision threshold, from predictions that it has made."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import FixedThresholdClassifier

from dmpsorh_tune.search.any_estimator import nesting_of
from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.rows import take
from dmpsorh_tune.search.fitting.scoring import followed_score, followed_scorer
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.sklearn_private import judges_labels, labels_at, response_values
from dmpsorh_tune.search.training import copy_with, overriding, silenced

# The thresholds that are tried lie between this many quantiles of each class's predictions, so that
# a rare class gets half of them. Each costs one call of the scorer. In a simulation, going from 16
# quantiles to 32 gained at most 0.001 of F1 on new rows, and going from 8 to 16 at most 0.003.
_N_QUANTILES = 24
_N_QUANTILES_FOR_SUMMARY = 8
# The usual thresholds of decision values and of probabilities, which are tried too.
_USUAL = (0.0, 0.5)
# No threshold is tried for the summary alone if one call of the metric takes more seconds than
# this, since all the calls would then take most of a second. It is a guess.
_LONGEST_METRIC = 0.04


class Threshold(NamedTuple):
    """A decision threshold, and the followed score that it gives."""

    value: float
    score: float


class OpenThreshold(NamedTuple):
    """A ``FixedThresholdClassifier`` whose threshold is to be found, and that parameter's name."""

    wrapper: Any
    name: str


def open_threshold(workload: Workload, model: Any, task: Task) -> OpenThreshold | None:
    """Return the threshold that a fit is to find, if the user left one alone and it matters."""
    wrappers, _, prefix = nesting_of(model, workload.estimator)
    for wrapper in wrappers:
        name = prefix.removesuffix(nesting_of(wrapper).prefix) + "threshold"
        is_open = getattr(wrapper, "threshold", None) == "auto" and name not in task.params
        if (
            is_open
            and task.finds_threshold
            and judges_labels(followed_scorer(workload)) is not False
        ):
            return OpenThreshold(wrapper, name)
    return None


def best_threshold(
    answers: Answers, wrapper: Any, n_quantiles: int = _N_QUANTILES
) -> Threshold | None:
    """Return the best threshold for a fold's test rows, unless all are alike or the scorer fails.

    The `wrapper` says which class is positive and which method's values are compared.
    """
    workload, model, fold = answers.workload, answers.model, answers.fold
    with suppress(Exception), silenced():  # scoring the fold reports what matters
        values = response_values(wrapper, answers, np.arange(len(fold.test)))
        test = take(workload, model, fold.test, fold.train, workload.score_params)
        y, levels = np.ravel(test.y), np.linspace(0, 1, n_quantiles)
        edges = np.unique([np.quantile(values[y == label], levels) for label in np.unique(y)])
        thresholds = [*(edges[:-1] + edges[1:]) / 2, *_USUAL]

        def score_at(threshold: float) -> float:
            def predict(X: Any) -> Any:
                if X is test.X:
                    return labels_at(values, threshold, model.classes_, wrapper.pos_label)
                return model.predict(X)

            with overriding(wrapper, threshold=threshold):
                scores = followed_scorer(workload)(
                    copy_with(model, predict=predict), *test.args, **test.params
                )
            return followed_score(scores, workload.metric)

        scores = [score_at(threshold) for threshold in thresholds]
        if np.nanmin(scores) < scores[best := np.nanargmax(scores)]:
            return Threshold(float(thresholds[best]), scores[best])
    return None


def score_with_threshold(answers: Answers, task: Task, fit: Fit) -> float | None:
    """Return what a plain binary classifier would score with its best threshold, for the summary.

    To cost little, that is found only on the last fold, which every search uses, and only for a
    fit that is the best so far in its process.
    """
    workload, model = answers.workload, answers.model
    score = followed_score(fit.test, workload.metric)
    if (
        task.fold == len(workload.folds) - 1
        and judges_labels(followed_scorer(workload))
        and len(getattr(model, "classes_", ())) == 2
        and not any(hasattr(wrapper, "threshold") for wrapper in nesting_of(model).wrappers)
        and score > workload.best_scores.get(task.n_rows, -math.inf)
        and fit.score_time - answers.seconds < _LONGEST_METRIC
    ):
        workload.best_scores[task.n_rows] = score
        found = best_threshold(answers, FixedThresholdClassifier(model), _N_QUANTILES_FOR_SUMMARY)
        return found and found.score
    return None
