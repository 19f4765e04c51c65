"""Fitting a model for only as many steps as help, or as there is time for."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sklearn import config_context
from sklearn.base import clone

from dmpsorh_tune.search.any_estimator import nesting_of
from dmpsorh_tune.search.candidates import Fit, Fold, Steps
from dmpsorh_tune.search.fitting.rows import Data, inner_fold, rows_of, sample, take, training_data
from dmpsorh_tune.search.fitting.scoring import followed_score, followed_scorer
from dmpsorh_tune.search.fitting.timing import time_to_predict
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.fitting.wrappers import around, fit_wrappers
from dmpsorh_tune.search.several import prefixed
from dmpsorh_tune.search.sklearn_private import (
    is_models_own_score,
    n_samples,
    uses_only_predictions,
)
from dmpsorh_tune.search.training import Monitor, Trainer, Validation, trainer_of, why_not_stoppable

_MAX_VALIDATION_ROWS = 10_000  # more cost time at every score, and hardly move the best step
# On fewer test rows the best step is largely luck, and would flatter their score.
_MIN_ROWS_TO_STOP_ON = 64
_MAX_SHRINKS = 4
_SHRINK_MARGIN = 0.95  # of the limit, since part of the time to predict does not go by the steps
#: The filters of warnings are shared by all threads.
_SILENCING = threading.Lock()


def fit_model(workload: Workload, model: Any, data: Data, task: Task) -> Fit:
    """Fit a model. The result has its steps, if they are not simply those that it was set to."""
    trainer = trainer_of(nesting_of(model).model)
    if not (trainer and task.is_watched) or why_not_stoppable(model, data.params, validate=False):
        model.fit(*data.args, **data.params)
        return Fit()
    fold = None if task.fold is None else rows_of(workload, task.fold, task.n_rows)
    if not (task.finds_steps and fold):
        return _train(workload, model, data, task, None)
    inner = inner_fold(workload, fold) if len(fold.test) < _MIN_ROWS_TO_STOP_ON else None
    if inner is None:
        return _train(workload, model, data, task, fold)

    draft = clone(model)
    found = _train(workload, draft, training_data(workload, draft, inner.train), task, inner)
    assert found.steps, "a fit that is scored finds its steps"
    assert found.steps.n_kept
    prefix = nesting_of(model, workload.estimator).prefix
    limit = _limit(workload, trainer, task, prefix)
    growth = trainer.growth(len(fold.train) / len(inner.train))
    n_steps = min(round(found.steps.n_kept * growth), limit)
    pinned = {name.removeprefix(prefix): value for name, value in found.steps.pinned.items()}
    trainer.set_fitted(pinned | {trainer.steps_name: n_steps})
    fit = _train(workload, model, data, task, None)
    number = min(round(n_steps * trainer.growth(n_samples(workload.X) / len(fold.train))), limit)
    steps = fit.steps or replace(found.steps, number=number, n_kept=n_steps)
    return replace(fit, steps=replace(steps, pinned=found.steps.pinned), curve=found.curve)


def _limit(workload: Workload, trainer: Trainer, task: Task, prefix: str) -> int:
    """Return the most steps of a fit that finds them. A number that was set is the ceiling."""
    name = trainer.steps_name
    is_set = trainer.name_in_use(name) or prefix + name in task.params
    return trainer.n_steps if is_set else trainer.most_steps(is_timed=task.may_improve)


def _train(workload: Workload, model: Any, data: Data, task: Task, stop_on: Fold | None) -> Fit:
    _, inner, prefix = nesting_of(model, workload.estimator)
    trainer = trainer_of(inner)
    assert trainer, "only a model that trains in steps gets here"
    name, test, start = trainer.steps_name, None, time.time()
    limit = _limit(workload, trainer, task, prefix) if stop_on else trainer.n_steps
    if stop_on:
        trainer.set_fitted({name: limit})
        stop_on = stop_on._replace(test=sample(workload, stop_on.test, _MAX_VALIDATION_ROWS))
        test = take(workload, model, stop_on.test, stop_on.train, workload.score_params)
    rows = fit_wrappers(model, data, test.X if test else None)
    monitor = Monitor(
        limit,
        end_by=task.end_by.at,
        max_seconds=task.max_seconds,
        needs_all=task.needs_all_steps,
        may_improve=task.may_improve,
        patience=trainer.patience,
        rival=task.rival,
    )
    if stop_on and test:
        test = replace(test, X=trainer.as_input(rows.X_test, may_improve=task.may_improve))
        monitor.validation = Validation(test.X, test.y, _scorer(workload, model, stop_on, test))
    X = trainer.as_input(rows.train.X, may_improve=task.may_improve)
    trainer.fit(X, rows.train.y, rows.train.params, monitor)

    n_kept = monitor.best_steps
    trainer.keep(n_kept)
    stepping = max(time.time() - monitor.first_step_at - monitor.scoring_time, 0)
    fit = Fit(is_repeatable=not task.may_improve and (trainer.GROWS or not monitor.was_cut))
    if not trainer.GROWS:
        fit = replace(fit, curve=dict(zip(monitor.curve.steps, monitor.curve.scores, strict=True)))
    most = float(limit)
    if trainer.GROWS and task.shrink_to < math.inf:
        n_kept, seconds = _shrink(
            trainer, monitor, lambda: time_to_predict(workload, model, task), task
        )
        fit, most = replace(fit, predict_time=seconds), min(most, n_kept * task.shrink_to / seconds)
    was_shrunk = n_kept < monitor.best_steps
    if not (stop_on or monitor.was_cut or was_shrunk):
        return fit
    pinned = trainer.pinned()
    trainer.set_fitted(pinned | {name: n_kept})
    growth = trainer.growth(n_samples(workload.X) / n_samples(data.X)) if stop_on else 1
    max_factor = 1.0
    if monitor.was_cut:  # without scores, it could use all the steps that it was set to
        max_factor = monitor.curve.max_factor() if stop_on else math.inf
    number = max(int(min(round(n_kept * growth), most)), n_kept)
    steps = Steps(
        prefix + name,
        number,
        was_cut=monitor.was_cut or was_shrunk,
        n_fitted=monitor.n_steps,
        n_kept=n_kept,
        max_factor=max(min(max_factor, most / number), 1),
        setup_time=monitor.first_step_at - start,
        step_time=stepping / max(monitor.n_steps - 1, 1),
        pinned=prefixed(pinned, prefix),
    )
    return replace(fit, steps=steps)


def _shrink(
    trainer: Trainer, monitor: Monitor, measure: Callable[[], float], task: Task
) -> tuple[int, float]:
    """Drop steps until the model predicts in time. Return those kept, and its seconds a row."""
    n_kept, seconds = monitor.best_steps, measure()
    for _ in range(_MAX_SHRINKS):
        if seconds <= task.shrink_to or n_kept == 1:
            break
        n_kept = max(int(_SHRINK_MARGIN * n_kept * task.shrink_to / seconds), 1)
        trainer.keep(n_kept)
        seconds = measure()
    return n_kept, seconds


def _scorer(workload: Workload, model: Any, fold: Fold, inner_test: Data) -> Callable[[Any], float]:
    """Return what gives the user's score of the `model`, from its inner model as that stands.

    A scorer that only asks for predictions is spared a pipeline's earlier steps.
    """
    scorer = followed_scorer(workload)
    is_own = is_models_own_score(scorer) and inner_test.params.keys() <= {"sample_weight"}
    is_whole = bool(nesting_of(model).wrappers) and not (is_own or uses_only_predictions(scorer))

    def score(inner: Any) -> float:
        test = inner_test
        if is_whole:  # its steps may edit the rows that they are given
            test = take(workload, model, fold.test, fold.train, workload.score_params)
        model_now = around(model, inner, with_earlier_steps=is_whole)
        # Scoring the finished model warns of all that the user needs to know.
        unchecked = config_context(assume_finite=True, skip_parameter_validation=True)
        with _SILENCING, warnings.catch_warnings(action="ignore"), unchecked:
            try:
                return followed_score(scorer(model_now, *test.args, **test.params), workload.metric)
            except Exception:
                return math.nan

    return score
