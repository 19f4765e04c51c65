"""The one way in which a model is fitted: for a fold, for the refit and for an ensemble."""

from dmpsorh_tune.search.fitting.one_fit import run_task
from dmpsorh_tune.search.fitting.reporting import Callbacks
from dmpsorh_tune.search.fitting.rows import rows_of, smallest_sample, split, training_data
from dmpsorh_tune.search.fitting.workload import Task, Workload

__all__ = [
    "Callbacks",
    "Task",
    "Workload",
    "rows_of",
    "run_task",
    "smallest_sample",
    "split",
    "training_data",
]
