"""Choosing how a model is fitted: plainly, in steps, or after a draft that finds its steps."""

import time
from dataclasses import replace
from typing import Any

from sklearn.base import clone

from dmpsorh_tune.search.any_estimator import nesting_of
from dmpsorh_tune.search.candidates import Fit, Fold
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.rows import Data, inner_fold, sample, training_data
from dmpsorh_tune.search.fitting.steps import fit_in_steps, most_steps
from dmpsorh_tune.search.fitting.workload import Deadline, Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.training import Trainer, trainer_of, why_not_stoppable

# The most rows that a learning curve is scored on. More would cost time at every score, and hardly
# move the best step. It is a guess.
_MAX_VALIDATION_ROWS = 10_000
# On fewer test rows than this, the best step is largely luck and would flatter their score. It is
# a guess.
_MIN_ROWS_TO_CHOOSE_ON = 64


def fit_model(
    workload: Workload, model: Any, data: Data, task: Task, answers: Answers | None
) -> Fit:
    """Fit a model. The result has its steps, if they are not simply those that it was set to.

    They are found in the same training, on the test rows of the `answers`. In two cases a draft of
    the model finds them instead: if those rows are too few, and if a model that is cut back would
    not be the one that fewer steps give.
    """
    trainer = trainer_of(nesting_of(model).model)
    if answers and trainer and task.finds_steps:
        fold = answers.fold
        if len(fold.test) < _MIN_ROWS_TO_CHOOSE_ON and (inner := inner_fold(workload, fold)):
            return _fit_after_draft(answers, trainer, data, task, inner)
        if trainer.depends_on_last_step and not workload.is_timed:  # a draft doubles the time
            return _fit_after_draft(answers, trainer, data, task, fold)
    return _fit_once(workload, model, data, task, answers)


def _fit_after_draft(answers: Answers, trainer: Trainer, data: Data, task: Task, rows: Fold) -> Fit:
    """Find the steps with a copy of the model on some `rows`, and then fit it with that number."""
    workload, model, fold = answers.workload, answers.model, answers.fold
    draft = clone(model)
    draft_data = training_data(workload, draft, rows.train)
    draft_task = replace(task, end_by=Deadline((time.time() + task.end_by.at) / 2))
    with trainer.keeping_seed():
        found = _fit_once(workload, draft, draft_data, draft_task, Answers(workload, draft, rows))
    if (steps := found.steps) and steps.n_kept:
        limit = most_steps(trainer, task, nesting_of(model, workload.estimator).prefix)
        n_kept = min(round(steps.n_kept * trainer.growth(len(fold.train) / len(rows.train))), limit)
        number = min(round(n_kept * trainer.growth(n_samples(workload.X) / len(fold.train))), limit)
        steps = replace(steps, n_kept=n_kept, number=number)
        pinned = {name.rpartition("__")[2]: value for name, value in steps.pinned.items()}
        trainer.set_fitted(pinned | {trainer.steps_name: n_kept})
    fit = _fit_once(workload, model, data, replace(task, finds_steps=False), answers)
    if steps and fit.steps:  # the deadline cut it short
        steps = replace(fit.steps, pinned=steps.pinned)
    return replace(fit, steps=steps, curve=found.curve, fallback=found.fallback)


def _fit_once(
    workload: Workload, model: Any, data: Data, task: Task, answers: Answers | None
) -> Fit:
    if not task.is_watched or why_not_stoppable(model, data.params, validate=False):
        model.fit(*data.args, **data.params)
        return Fit()
    stop_on = answers if task.finds_steps else None
    if stop_on and len(stop_on.fold.test) > _MAX_VALIDATION_ROWS:
        train, test = stop_on.fold
        stop_on = Answers(
            workload, model, Fold(train, sample(workload, test, _MAX_VALIDATION_ROWS))
        )
    fit = fit_in_steps(workload, model, data, task, stop_on)
    if answers and (fit.fallback or fit.predict_time):  # it was fitted again, or may have shrunk
        answers.forget()
    return fit
