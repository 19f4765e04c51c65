"""Training a model for only as many steps as help, or as there is time for.

Watching a training reaches into its library, and can go wrong in ways that nobody has foreseen.
So there is one safety net for all libraries. A model that has been cut back to its best step must
give, through its own plain methods, the score that its learning curve had there. If it does not,
or if anything raised, it is fitted again plainly, and `Fit.fallback` says why.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from sklearn import config_context

from dmpsorh_tune.search.any_estimator import nesting_of, own_copy
from dmpsorh_tune.search.candidates import Fit, Steps
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.reuse import Reuse
from dmpsorh_tune.search.fitting.rows import Data
from dmpsorh_tune.search.fitting.scoring import score_to_follow
from dmpsorh_tune.search.fitting.timing import time_to_predict
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.fitting.wrappers import around, fit_wrappers
from dmpsorh_tune.search.several import prefixed
from dmpsorh_tune.search.sklearn_private import n_samples, take_rows
from dmpsorh_tune.search.training import (
    DivergedError,
    Monitor,
    Trainer,
    silenced,
    trainer_of,
)

# The relative difference up to which two scores count as the same. It leaves room for sums in
# single precision that are taken in another order.
_ROUNDING = 1e-4
# A model that is too slow to predict drops steps and is timed again, at most this often. It aims at
# this share of the limit, since part of its time does not go by the steps. Both are guesses.
_MAX_SHRINKS = 4
_SHRINK_MARGIN = 0.95


def most_steps(trainer: Trainer, task: Task, prefix: str) -> int:
    """Return the limit of a fit that finds its steps. A number that was set is the ceiling."""
    is_set = trainer.name_in_use(trainer.STEPS) or prefix + trainer.steps_name in task.params
    return trainer.n_steps if is_set else trainer.most_steps(is_timed=task.may_improve)


def fit_in_steps(
    workload: Workload,
    model: Any,
    data: Data,
    task: Task,
    stop_on: Answers | None,
    reuse: Reuse | None,
) -> Fit:
    """Fit a model under watch, and find its steps if there are rows to `stop_on`."""
    start, (_, inner, prefix) = time.time(), nesting_of(model, workload.estimator)
    trainer = trainer_of(inner)
    assert trainer, "only a model that trains in steps gets here"
    data, unfitted = fit_wrappers(model, data, reuse), own_copy(inner)
    if stop_on:
        trainer.set_fitted({trainer.steps_name: most_steps(trainer, task, prefix)})
    monitor = Monitor(
        trainer.n_steps,
        end_by=task.end_by.at,
        max_seconds=task.max_seconds,
        needs_all=task.needs_all_steps,
        may_improve=task.may_improve,
        patience=trainer.patience,
    )
    if stop_on:
        _score_on(stop_on, monitor)
    fallback = None
    try:
        with trainer.keeping_seed():
            trainer.fit(data.X, data.y, data.params, monitor)
            trainer.keep(monitor.best_steps)
            stepping = max(time.time() - monitor.first_step_at - monitor.scoring_time, 0)
            if not task.is_probe:
                _verify(monitor, stop_on)
    except Exception as error:
        if task.is_probe or isinstance(error, DivergedError):
            raise
        fallback = f"{type(error).__name__}: {error}"
    if fallback:
        inner.__dict__ = vars(unfitted)
        inner.fit(*data.args, **data.params)  # if the setting itself is at fault, this raises too
        return Fit(fallback=fallback)

    fit = Fit(is_repeatable=not task.may_improve and (trainer.GROWS or not monitor.was_cut))
    n_kept, most = monitor.best_steps, float(monitor.limit)
    if trainer.can_shrink and task.shrink_to < math.inf:
        n_kept, seconds = _shrink(trainer, n_kept, task, partial(time_to_predict, workload, model))
        fit, most = replace(fit, predict_time=seconds), min(most, n_kept * task.shrink_to / seconds)
    was_cut = monitor.was_cut or n_kept < monitor.best_steps
    if not (stop_on or was_cut):
        return fit
    name, pinned = trainer.steps_name, trainer.pinned()
    trainer.set_fitted(pinned | {name: n_kept})
    growth = trainer.growth(n_samples(workload.X) / len(stop_on.fold.train)) if stop_on else 1
    max_factor = 1.0
    if monitor.was_cut:  # without scores, it could use all the steps that it was set to
        max_factor = monitor.curve.max_factor() if stop_on else math.inf
    number = max(int(min(round(n_kept * growth), most)), n_kept)
    steps = Steps(
        prefix + name,
        number,
        was_cut=was_cut,
        n_fitted=monitor.n_steps,
        n_kept=n_kept,
        max_factor=max(min(max_factor, most / number), 1),
        setup_time=monitor.first_step_at - start,
        step_time=stepping / max(monitor.n_steps - 1, 1),
        pinned=prefixed(pinned, prefix),
    )
    return replace(fit, steps=steps)


def _score_on(stop_on: Answers, monitor: Monitor) -> None:
    """Have the monitor score the steps, as the user's scorer would score the whole model."""
    workload, fold = stop_on.workload, stop_on.fold
    # `score` must not refer to the monitor, or that cycle would keep the model in memory.
    monitor.rows = rows = stop_on.inner_rows()

    def score(inner: Any) -> float:
        model = around(stop_on.model, inner)
        # Scoring the finished model warns of all that the user needs to know.
        with silenced(), config_context(skip_parameter_validation=True):
            return score_to_follow(Answers(workload, model, fold, rows))

    monitor.score = score
    monitor.targets = None if workload.y is None else take_rows(workload.y, fold.test)
    monitor.start_clock()


def _verify(monitor: Monitor, stop_on: Answers | None) -> None:
    """Raise unless the model scores what its curve had. The fold's score reuses the answers."""
    if not monitor.n_steps:
        raise RuntimeError("its library reported no step of the training")
    if not stop_on:
        return
    found = math.nan
    with suppress(Exception):
        found = score_to_follow(stop_on)
    if monitor.curve.scores:
        expected = max(monitor.curve.scores)
        if not math.isclose(found, expected, rel_tol=_ROUNDING):
            raise ValueError(
                f"its best step scored {expected:g}, and {found:g} once it was cut back"
            )
    elif math.isfinite(found):  # otherwise the setting or the scorer is at fault
        raise monitor.scorer_error or ValueError("no score during the training was finite")


def _shrink(
    trainer: Trainer, n_kept: int, task: Task, measure: Callable[[Task], float]
) -> tuple[int, float]:
    """Drop steps until the model predicts in time. Return those kept, and its seconds a row."""
    seconds = measure(task)
    for _ in range(_MAX_SHRINKS):
        if seconds > task.shrink_to and n_kept > 1:
            n_kept = max(int(_SHRINK_MARGIN * n_kept * task.shrink_to / seconds), 1)
            trainer.keep(n_kept)
            seconds = measure(task)
    return n_kept, seconds
