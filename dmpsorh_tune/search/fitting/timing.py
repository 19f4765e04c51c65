"""Timing a fitted model's ``predict``, on one row and on a large batch."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting.rows import rows_of
from dmpsorh_tune.search.fitting.workload import Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples, safe_split

# These are guesses. A batch is large once it has 16,384 rows, or once it takes 0.06 seconds and
# twice as long as one row. The timer's noise and the cost of the call are then small.
_LARGE_BATCH = 16_384
_BATCH_SECONDS = 0.06
# To bound memory, a batch with more rows than the table has at most this many cells.
_MAX_CELLS = 1_000_000
# Each batch has at most this multiple of the last one's rows, since a row's time is known roughly.
_MAX_GROWTH = 32
_SHORTEST_CALL = 1e-9  # seconds, so that a time can be divided by


class PredictTime(NamedTuple):
    """The seconds for each row of a large batch, and for a call with a single row."""

    per_row: float
    latency: float


def time_predict(workload: Workload, model: Any, fold: Fold | None = None) -> PredictTime:
    """Time a model on a fold's test rows, or on any rows if it was fitted on all."""
    n_rows = n_samples(workload.X)
    train, test = fold or Fold(np.arange(n_rows), np.arange(n_rows))
    n_columns = math.prod(getattr(workload.X, "shape", ())[1:])
    largest = min(_LARGE_BATCH, max(n_rows, _MAX_CELLS // max(n_columns, 1)))
    rng = np.random.default_rng(0)

    def seconds_for(size: int) -> float:
        X = safe_split(model, workload.X, None, rng.choice(test, size), train)[0]
        start = time.time()
        model.predict(X)
        return time.time() - start

    latency = min(seconds_for(1), seconds_for(1))  # the first call may set things up
    long_enough = max(_BATCH_SECONDS, 2 * latency)
    size, seconds = 1, latency
    while size < largest and seconds < long_enough:
        growth = 2 * long_enough / max(seconds - latency, _SHORTEST_CALL)
        size = int(min(size * growth, size * _MAX_GROWTH, largest))
        seconds = seconds_for(size)
    each_further_row = max(seconds - latency, _SHORTEST_CALL) / size
    return PredictTime(each_further_row + latency / _LARGE_BATCH, latency)


def time_to_predict(workload: Workload, model: Any, task: Task) -> float:
    """Return the seconds a row that the model of a task takes on a large batch."""
    fold = None if task.fold is None else rows_of(workload, task.fold, task.n_rows)
    return time_predict(workload, model, fold).per_row
