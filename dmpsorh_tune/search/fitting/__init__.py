"""The one way in which a model is fitted: for a fold, for the refit and for an ensemble."""

from dmpsorh_tune.search.fitting.one_fit import run_task
from dmpsorh_tune.search.fitting.predicting import Answers
from dmpsorh_tune.search.fitting.reporting import Callbacks
from dmpsorh_tune.search.fitting.rows import (
    is_time_series,
    rows_of,
    smallest_sample,
    split,
    training_data,
)
from dmpsorh_tune.search.fitting.scoring import followed_score
from dmpsorh_tune.search.fitting.timing import PredictTime, time_predict
from dmpsorh_tune.search.fitting.workload import Deadline, Task, Workload

__all__ = [
    "Answers",
    "Callbacks",
    "Deadline",
    "PredictTime",
    "Task",
    "Workload",
    "followed_score",
    "is_time_series",
    "rows_of",
    "run_task",
    "smallest_sample",
    "split",
    "time_predict",
    "training_data",
]
