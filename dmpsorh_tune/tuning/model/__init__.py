"""The model of the score, which says how promising any setting is."""

from dmpsorh_tune.tuning.model.acquisition import Acquisition
from dmpsorh_tune.tuning.model.best import likeliest_best
from dmpsorh_tune.tuning.model.importance import importances
from dmpsorh_tune.tuning.model.priors import GLOBAL, LOCAL
from dmpsorh_tune.tuning.model.threads import single_threaded

__all__ = [
    "GLOBAL",
    "LOCAL",
    "Acquisition",
    "importances",
    "likeliest_best",
    "single_threaded",
]
