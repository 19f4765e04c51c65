"""Choosing how a model is fitted: plainly, in steps, or with reused steps, or after a draft."""

import time
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from sklearn.base import clone
from sklearn.metrics import get_scorer

from dmpsorh_tune.search.any_estimator import has_own_wrapper, nesting_of
from dmpsorh_tune.search.candidates import Fit, Fold
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.reuse import Reuse
from dmpsorh_tune.search.fitting.rows import Data, inner_fold, sample, training_data
from dmpsorh_tune.search.fitting.steps import fit_in_steps, most_steps
from dmpsorh_tune.search.fitting.threshold import best_threshold, open_threshold
from dmpsorh_tune.search.fitting.workload import Deadline, Task, Workload
from dmpsorh_tune.search.fitting.wrappers import fit_wrappers
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.training import Trainer, trainer_of, why_not_stoppable

# The most rows that a learning curve is scored on. More would cost time at every score, and hardly
# move the best step. It is a guess.
_MAX_VALIDATION_ROWS = 10_000
# On fewer test rows than this, the best step or threshold is largely luck and would flatter their
# score. It is a guess.
_MIN_ROWS_TO_CHOOSE_ON = 64


def fit_model(
    workload: Workload, model: Any, data: Data, task: Task, answers: Answers | None
) -> Fit:
    """Fit a model. The result has the steps and the threshold that were found, if any.

    They are found with the model itself, on the test rows of the `answers`. In two cases a draft of
    the model finds them instead: if those rows are too few, and if a model that is cut back would
    not be the one that fewer steps give.
    """
    if answers and (task.finds_steps or open_threshold(workload, model, task)):
        fold, trainer = answers.fold, trainer_of(nesting_of(model).model)
        if len(fold.test) < _MIN_ROWS_TO_CHOOSE_ON and (inner := inner_fold(workload, fold)):
            return _fit_after_draft(answers, trainer, data, task, inner)
        # A draft doubles the time, which a timed search has better uses for.
        if task.finds_steps and trainer and trainer.depends_on_last_step and not workload.is_timed:
            return _fit_after_draft(answers, trainer, data, task, fold)
    return _fit_once(workload, model, data, task, answers)


def _fit_after_draft(
    answers: Answers, trainer: Trainer | None, data: Data, task: Task, rows: Fold
) -> Fit:
    """Fit a copy of the model on some `rows`, and then the model with what that has found."""
    workload, model, fold = answers.workload, answers.model, answers.fold
    draft = clone(model)
    draft_data = training_data(workload, draft, rows.train)
    draft_task = replace(task, end_by=Deadline((time.time() + task.end_by.at) / 2))
    with trainer.keeping_seed() if trainer else nullcontext():
        found = _fit_once(workload, draft, draft_data, draft_task, Answers(workload, draft, rows))
    if trainer and (steps := found.steps) and steps.n_kept:
        limit = most_steps(trainer, task, nesting_of(model, workload.estimator).prefix)
        n_kept = min(round(steps.n_kept * trainer.growth(len(fold.train) / len(rows.train))), limit)
        number = min(round(n_kept * trainer.growth(n_samples(workload.X) / len(fold.train))), limit)
        found = replace(found, steps=replace(steps, n_kept=n_kept, number=number))
        pinned = {name.rpartition("__")[2]: value for name, value in steps.pinned.items()}
        trainer.set_fitted(pinned | {trainer.steps_name: n_kept})
    if threshold := open_threshold(workload, model, task):
        threshold.wrapper.threshold = found.threshold.get(threshold.name, "auto")
    task = replace(task, finds_steps=False, finds_threshold=False)
    fit, steps = _fit_once(workload, model, data, task, answers), found.steps
    if fit.steps:  # the deadline cut it short
        steps = replace(fit.steps, pinned=steps.pinned if steps else fit.steps.pinned)
    fallback = found.fallback or fit.fallback
    return replace(fit, steps=steps, fallback=fallback, threshold=found.threshold)


def _fit_once(
    workload: Workload, model: Any, data: Data, task: Task, answers: Answers | None
) -> Fit:
    fit, reuse = Fit(), _reuse(workload, model, task, answers)
    if task.is_watched and not why_not_stoppable(model, data.params, validate=False):
        stop_on = _rows_to_stop_on(answers, task) if answers and task.finds_steps else None
        fit = fit_in_steps(workload, model, data, task, stop_on, reuse)
    elif reuse:
        fit_wrappers(model, data, reuse, with_inner=True)
    else:
        model.fit(*data.args, **data.params)
    if answers and (fit.fallback or fit.predict_time):  # it was fitted again, or may have shrunk
        answers.forget()
    threshold = open_threshold(workload, model, task)
    if answers and threshold and (best := best_threshold(answers, threshold.wrapper)):
        threshold.wrapper.threshold = best.value
        fit = replace(fit, threshold={threshold.name: best.value})
    return replace(fit, saved_time=reuse.saved_time) if reuse else fit


def _reuse(workload: Workload, model: Any, task: Task, answers: Answers | None) -> Reuse | None:
    """Return how to reuse leading steps, unless there are none or no other fit shares them."""
    wrappers, _, prefix = nesting_of(model, workload.estimator)
    # Only an ensemble has several fits on all the rows.
    if not wrappers or has_own_wrapper(model) or not (answers or workload.predict_held_out):
        return None
    rows = hash(answers.fold.train.tobytes()) if answers else task.n_rows
    return Reuse(workload.step_cache, rows, task.params, prefix)


def _rows_to_stop_on(answers: Answers, task: Task) -> Answers:
    """Return the answers for the rows, and with the scorer, that the steps are to be found by."""
    workload, model, (train, test) = answers.workload, answers.model, answers.fold
    if open_threshold(workload, model, task):
        # Until the threshold is known, only the order of the predictions can be judged.
        weights = {n: v for n, v in workload.score_params.items() if n == "sample_weight"}
        workload = replace(workload, scorer=get_scorer("roc_auc"), score_params=weights)
    elif len(test) <= _MAX_VALIDATION_ROWS:
        return answers
    return Answers(workload, model, Fold(train, sample(workload, test, _MAX_VALIDATION_ROWS)))
