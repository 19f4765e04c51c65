"""Where fits run: in this thread, in processes, or on any other back end of joblib's."""

from dmpsorh_tune.search.workers.backend import FitTimeoutError, WorkerDiedError
from dmpsorh_tune.search.workers.one_fit import ALL_ROWS, Task, Workload, split
from dmpsorh_tune.search.workers.pool import Outcome, Pool, open_pool

__all__ = [
    "ALL_ROWS",
    "FitTimeoutError",
    "Outcome",
    "Pool",
    "Task",
    "WorkerDiedError",
    "Workload",
    "open_pool",
    "split",
]
