"""Fitting and scoring one model. This is what runs on the workers."""

import math
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from traceback import format_exc
from typing import Any

from dmpsorh_tune.search.any_estimator import configured, own_copy
from dmpsorh_tune.search.candidates import Fit, Fold
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.printing import print_end, print_start
from dmpsorh_tune.search.fitting.rows import Data, final_sample, rows_of, training_data
from dmpsorh_tune.search.fitting.scoring import no_scores, score
from dmpsorh_tune.search.fitting.stages import fit_model
from dmpsorh_tune.search.fitting.threads import worker_settings
from dmpsorh_tune.search.fitting.threshold import score_with_threshold
from dmpsorh_tune.search.fitting.timing import time_to_predict
from dmpsorh_tune.search.fitting.workload import Task, Workload


def run_task(workload: Workload, task: Task, n_threads: int | None = None) -> Fit | None:
    """Return the fit, unless it was too late to begin. A failure on all the rows is raised."""
    if time.time() >= task.start_by.at:
        return None
    workload = workload.for_setting(task.params)
    if task.is_probe:  # a sample may lack what the model or the metric needs, and that is no fault
        workload = replace(workload, verbose=0, error_score=math.nan, samples_every_level=False)
    model, seed = configured(workload.estimator, task.params), workload.seed + task.seed_offset
    with worker_settings(model, n_threads, seed, alone=not workload.is_timed):
        if task.fold is None:
            return _fit(workload, model, _final_data(workload, model, task), task, None)
        print_start(workload, task)
        fit = _fit_and_score(workload, model, rows_of(workload, task.fold, task.n_rows), task)
    print_end(workload, task, fit)
    return fit


def _final_data(workload: Workload, model: Any, task: Task) -> Data:
    if task.n_rows:
        return training_data(workload, model, final_sample(workload, task.n_rows))
    data = training_data(workload)
    if workload.predict_held_out:  # the ensemble's other members need the rows as they are
        return replace(data, X=own_copy(data.X), y=own_copy(data.y))
    return data


def _fit(workload: Workload, model: Any, data: Data, task: Task, answers: Answers | None) -> Fit:
    start = time.time()
    with task.callback.around(model, data) if task.callback else nullcontext():
        fit = fit_model(workload, model, data, task, answers)
    kept = model if task.is_final or task.is_probe else None
    fit = replace(fit, fit_time=time.time() - start, model=kept)
    if workload.predict_time_limit and not (fit.predict_time or task.is_probe):
        with suppress(Exception):  # scoring will meet the same error, and report it
            fit = replace(fit, predict_time=time_to_predict(workload, model, task))
    return fit


def _fit_and_score(workload: Workload, model: Any, fold: Fold, task: Task) -> Fit:
    start = time.time()
    data, answers = training_data(workload, model, fold.train), Answers(workload, model, fold)
    try:
        fit = _fit(workload, model, data, task, answers)
    except Exception:
        if workload.error_score == "raise":
            raise
        train = no_scores(workload) if workload.return_train_score else None
        return Fit(no_scores(workload), train, time.time() - start, error=format_exc())
    del data
    # The check of a fit that was cut back has begun the scoring already.
    fitted = time.time() - answers.scoring_time
    test = score(answers, quiet=task.is_probe)
    score_time = time.time() - fitted
    predicting = min(answers.seconds, score_time) + answers.saved_time
    fit = replace(
        fit,
        test=test.scores,
        scoring_error=test.error,
        fit_time=fitted - start,
        score_time=score_time,
        predict_time=fit.predict_time or predicting / max(len(fold.test), 1),
    )
    fit = replace(fit, score_with_threshold=score_with_threshold(answers, task, fit))
    if workload.return_train_score:
        on_train = Answers(workload, model, Fold(fold.train, fold.train))
        fit = replace(fit, train=score(on_train, quiet=task.is_probe).scores)
    if workload.predict_held_out and not task.is_final:
        fit = replace(fit, predictions=workload.predict_held_out(answers))
    return fit
