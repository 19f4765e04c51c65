"""Fitting and scoring one model. This is what runs on the workers."""

import time
from contextlib import nullcontext
from dataclasses import replace
from traceback import format_exc
from typing import Any

import numpy as np

from dmpsorh_tune.search.any_estimator import configured, own_copy
from dmpsorh_tune.search.candidates import Fit, Fold
from dmpsorh_tune.search.fitting.printing import print_end, print_start
from dmpsorh_tune.search.fitting.rounds import fit_booster
from dmpsorh_tune.search.fitting.rows import Data, rows_of, sample, take, training_data
from dmpsorh_tune.search.fitting.scoring import no_scores, score
from dmpsorh_tune.search.fitting.threads import limited_threads
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples


def run_task(workload: Workload, task: Task, n_threads: int | None = None) -> Fit | None:
    """Return the fit, unless it was too late to begin. A failure on all the rows is raised."""
    if time.time() >= task.start_by:
        return None
    if task.is_probe:  # a sample may lack what the model or the metric needs, and that is no fault
        workload = replace(workload, verbose=0, error_score="raise")
    model = configured(workload.estimator, task.params)
    with limited_threads(model, n_threads):
        if task.fold is not None:
            print_start(workload, task)
            fit = _fit_and_score(workload, model, rows_of(workload, task.fold, task.n_rows), task)
            print_end(workload, task, fit)
            return fit
        if task.n_rows:
            rows = sample(workload, np.arange(n_samples(workload.X)), task.n_rows)
            return _fit(workload, model, training_data(workload, model, rows), task)
        data = training_data(workload)
        if workload.predict_held_out:  # the ensemble's other members need the rows as they are
            data = replace(data, X=own_copy(data.X), y=own_copy(data.y))
        return _fit(workload, model, data, task)


def _fit(workload: Workload, model: Any, data: Data, task: Task) -> Fit:
    start = time.time()
    with task.callback.around(model, data) if task.callback else nullcontext():
        rounds = fit_booster(workload, model, data, task)
    kept = model if task.keep_model or task.is_final else None
    return Fit(fit_time=time.time() - start, model=kept, rounds=rounds)


def _fit_and_score(workload: Workload, model: Any, fold: Fold, task: Task) -> Fit:
    start = time.time()
    data = training_data(workload, model, fold.train)
    try:
        fit = _fit(workload, model, data, task)
    except Exception:
        if workload.error_score == "raise":
            raise
        train = no_scores(workload) if workload.return_train_score else None
        return Fit(no_scores(workload), train, time.time() - start, error=format_exc())
    del data
    fitted = time.time()

    # Each use gets rows of its own, because a model may edit those that it is given.
    params = workload.score_params
    test = score(workload, model, take(workload, model, fold.test, fold.train, params))
    fit = replace(fit, test=test.scores, scoring_error=test.error)
    fit = replace(fit, fit_time=fitted - start, score_time=time.time() - fitted)
    if workload.return_train_score:
        data = take(workload, model, fold.train, fold.train, params)
        fit = replace(fit, train=score(workload, model, data).scores)
    if workload.predict_held_out and not task.is_final:
        fit = replace(fit, predictions=workload.predict_held_out(model, workload, fold))
    return fit
