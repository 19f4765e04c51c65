"""Asking a fitted model about rows: once for all who need the answer, and against the clock."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting.rows import rows_of
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples, safe_split, take_rows

_METHODS = ("predict", "predict_proba", "predict_log_proba", "decision_function")
# A batch is large once it takes 0.06 seconds or has 16,384 rows. A small one comes first.
_BATCH_SECONDS = 0.06
_LARGE_BATCH = 16_384
_SMALL_BATCH = 512
_MIN_GROWTH = 4  # from one batch to the next, so that few are needed


class Answers:
    """Stands in for a model. In place of rows, its methods take places among a fold's test rows.

    What a method said of all those rows is remembered.
    """

    def __init__(self, workload: Workload, model: Any, fold: Fold) -> None:
        self.workload, self.model, self.fold = workload, model, fold
        self._known: dict[str, Any] = {}
        #: The seconds that the quickest method took for all the rows.
        self.seconds = math.inf

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Scorers look at the class, and name it in their errors."""
        return type(self.model)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.model)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.model, name)
        return self._by_places(name) if name in _METHODS else found

    def _by_places(self, name: str) -> Callable[[Ints], Any]:
        def method(places: Ints) -> Any:
            if name not in self._known:
                rows, train = self.fold.test[places], self.fold.train
                X = safe_split(self.model, self.workload.X, None, rows, train)[0]
                start = time.time()
                answer = getattr(self.model, name)(X)
                if len(places) < len(self.fold.test):
                    return answer
                self._known[name], self.seconds = answer, min(self.seconds, time.time() - start)
            return _rows_of_answer(self._known[name], places)

        method.__name__ = name  # which scorers read
        return method


def _rows_of_answer(answer: Any, places: Ints) -> Any:
    is_by_target = isinstance(answer, list) and isinstance(answer[0], np.ndarray)
    return [part[places] for part in answer] if is_by_target else take_rows(answer, places)


def time_to_predict(workload: Workload, model: Any, task: Task) -> float:
    """Return the seconds a row that the model of a task takes on a large batch."""
    everything = np.arange(n_samples(workload.X))
    fold = Fold(everything, everything)
    if task.fold is not None:
        fold = rows_of(workload, task.fold, task.n_rows)
    shuffled = np.random.default_rng(0).permutation(fold.test)

    def seconds(size: int) -> float:
        X = safe_split(model, workload.X, None, np.resize(shuffled, size), fold.train)[0]
        start = time.time()
        model.predict(X)
        return max(time.time() - start, 1e-9)

    size, spent = _SMALL_BATCH, seconds(_SMALL_BATCH)
    while size < _LARGE_BATCH and spent < _BATCH_SECONDS:
        size = int(min(max(size * _BATCH_SECONDS / spent, _MIN_GROWTH * size), _LARGE_BATCH))
        spent = seconds(size)
    return spent / size
