"""Asking a fitted model about rows once, for all who need the answer."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.any_estimator import has_own_wrapper, nesting_of
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting.workload import Workload
from dmpsorh_tune.search.fitting.wrappers import around
from dmpsorh_tune.search.sklearn_private import safe_split, take_rows

_METHODS = ("predict", "predict_proba", "predict_log_proba", "decision_function")


class Answers:
    """Stands in for a model. In place of rows, its methods take places among a fold's test rows.

    What a method said of all those rows is remembered.
    """

    def __init__(self, workload: Workload, model: Any, fold: Fold, inner_rows: Any = None) -> None:
        self.workload, self.model, self.fold = workload, model, fold
        self._inner_rows = inner_rows
        #: The seconds that were spared when they were last asked for, since they were known.
        self.saved_time = 0.0
        self.forget()

    def forget(self) -> None:
        """Begin again, since the model has changed."""
        self._known: dict[str, Any] = {}
        #: The seconds that the quickest method took for all the rows.
        self.seconds = math.inf
        #: What each scorer made of the answers, by its ``id``, and the seconds that all took.
        self.scores: dict[int, Any] = {}
        self.scoring_time = 0.0

    def model_and_rows(self) -> tuple[Any, Any]:
        """Return a model and test rows that give the answers with the least work."""
        if has_own_wrapper(self.model):
            return self.model, self._rows(self.fold.test)
        inner = nesting_of(self.model).model
        return around(self.model, inner, with_pipelines=False), self.inner_rows()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Scorers look at the class, and name it in their errors."""
        return type(self.model)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.model)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.model, name)
        return self._by_places(name) if name in _METHODS else found

    def _rows(self, rows: Ints) -> Any:
        return safe_split(self.model, self.workload.X, None, rows, self.fold.train)[0]

    def inner_rows(self) -> Any:
        """Return the test rows as they reach the inner model."""
        if self._inner_rows is not None:
            return self._inner_rows
        X, rows, self.saved_time = self._rows(self.fold.test), hash(self.fold.test.tobytes()), 0.0
        for wrapper in nesting_of(self.model).wrappers:
            for name, step in getattr(wrapper, "steps", [])[:-1]:
                if hasattr(step, "transform"):  # "passthrough" and samplers leave test rows alone
                    # The cache holds on to the step, so no other can have its id.
                    run = partial(_transform, step, X)
                    result = self.workload.step_cache.result((rows, name), id(step), run)
                    (X,) = result.output
                    self.saved_time += result.saved_time
        return X

    def _by_places(self, name: str) -> Callable[[Ints], Any]:
        def method(places: Ints) -> Any:
            if name not in self._known:
                if len(places) < len(self.fold.test):
                    return getattr(self.model, name)(self._rows(self.fold.test[places]))
                start = time.time()
                model, X = self.model_and_rows()
                self._known[name] = getattr(model, name)(X)
                self.seconds = min(self.seconds, time.time() - start)
            return _rows_of_answer(self._known[name], places)

        method.__name__ = name  # which scorers read
        return method


def _transform(step: Any, X: Any) -> tuple[Any, Any]:
    return step.transform(X), step


def _rows_of_answer(answer: Any, places: Ints) -> Any:
    is_by_target = isinstance(answer, list) and isinstance(answer[0], np.ndarray)
    return [part[places] for part in answer] if is_by_target else take_rows(answer, places)
