"""Fitting a booster for only as many rounds as help, or as there is time for."""

import math
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.any_estimator import last_step, last_step_prefix
from dmpsorh_tune.search.boosters import Monitor, Validation, adapter_of, why_not_stoppable
from dmpsorh_tune.search.candidates import Fold, Rounds
from dmpsorh_tune.search.fitting.rows import Data, rows_of, take
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples, take_rows

# A booster's progress goes by its rounds times its learning rate, so these are divided by the rate.
_PATIENCE, _MOST_ROUNDS = 2.5, 400
_MIN_PATIENCE, _MAX_PATIENCE, _MAX_ROUNDS = 10, 300, 20_000
_MAX_VALIDATION_ROWS = 10_000  # more cost time in every round, and hardly move the best one
# More rows bear more rounds. The refit gets the root of their ratio, up to this.
_MAX_GROWTH = 1.25
# The refit gets so many times the rounds of a fit that ran out of time while far from done.
_GROWTH_IF_UNFINISHED = 3


def fit_booster(workload: Workload, model: Any, data: Data, task: Task) -> Rounds | None:
    """Fit a model, and return its rounds if they are not those that it was given."""
    adapter = adapter_of(last_step(model))
    is_watched = task.find_rounds or task.has_deadline
    if not (adapter and is_watched) or why_not_stoppable(model, data.params, validate=False):
        model.fit(*data.args, **data.params)
        return None
    monitor, name = Monitor(end_by=task.deadline()), adapter.rounds_name
    limit, growth, validation, n_rows = adapter.value(name), 1.0, None, n_samples(data.X)
    test = None
    if task.all_rounds_or_none and not task.find_rounds:
        monitor.n_needed = limit or adapter.DEFAULT_ROUNDS
    if task.find_rounds and task.fold is not None:
        rate = adapter.learning_rate
        monitor.patience = np.clip(round(_PATIENCE / rate), _MIN_PATIENCE, _MAX_PATIENCE)
        if not adapter.name_in_use(name) and last_step_prefix(model) + name not in task.params:
            limit = min(round(_MOST_ROUNDS / rate), _MAX_ROUNDS)
        adapter.model.set_params(**{name: limit})
        growth = min(math.sqrt(n_samples(workload.X) / n_rows), _MAX_GROWTH)
        fold = rows_of(workload, task.fold, task.n_rows)
        rows = _validation_rows(workload, fold, data.y if is_classifier(model) else None)
        test = take(workload, model, rows, fold.train, workload.score_params)

    data, test = _through_earlier_steps(model, data, test)
    if test:
        validation = Validation(test.X, test.y, test.params.get("sample_weight"), workload.metric)
    adapter.fit(data.X, data.y, data.params, validation, monitor)
    if not validation and (not monitor.out_of_time or monitor.n_rounds == limit):
        return None
    adapter.set_fitted({name: monitor.best_rounds})
    if monitor.out_of_time and monitor.is_falling_fast:
        growth = _GROWTH_IF_UNFINISHED
    for_refit = min(round(monitor.best_rounds * growth), limit or math.inf)
    return Rounds(
        last_step_prefix(model) + name, int(for_refit), monitor.out_of_time, monitor.n_rounds
    )


def _validation_rows(workload: Workload, fold: Fold, known_labels: Any) -> Ints:
    """Return a fold's test rows or a sample of them, less any of a class that is not trained on."""
    rows = fold.test
    if len(rows) > _MAX_VALIDATION_ROWS:
        chosen = np.random.default_rng(0).choice(len(rows), _MAX_VALIDATION_ROWS, replace=False)
        rows = rows[np.sort(chosen)]
    if np.ndim(known_labels) == 1:
        rows = rows[np.isin(take_rows(workload.y, rows), np.unique(known_labels))]
    return rows


def _through_earlier_steps(model: Any, train: Data, test: Data | None) -> tuple[Data, Data | None]:
    """Fit a pipeline's earlier steps, and return both sets of rows as they reach the last one.

    The pipeline does the work, so its caching, routing and resampling are as ever.
    """
    if not isinstance(model, Pipeline):
        return train, test
    holder = model
    while isinstance(holder.steps[-1][1], Pipeline):
        holder = holder.steps[-1][1]
    name, booster = holder.steps[-1]
    holder.steps = [*holder.steps[:-1], (name, tap := _Tap(booster))]
    try:
        model.fit(*train.args, **train.params)
        return tap.data_, replace(test, X=model.predict(test.X)) if test else None
    finally:
        holder.steps[-1] = (name, booster)


class _Tap(BaseEstimator):  # type: ignore[misc]
    """Stands in for a pipeline's last step. It keeps what ``fit`` gets, and predicts its input."""

    def __init__(self, booster: Any) -> None:
        self.booster = booster

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        self.data_ = Data(X, y, params)
        return self

    def predict(self, X: Any) -> Any:
        return X

    def get_metadata_routing(self) -> Any:
        return get_routing_for_object(self.booster)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.booster)
