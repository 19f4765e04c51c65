"""Models that train in steps, and so can be watched and ended: boosters, forests and networks.

All that is assumed of their libraries is here, and none of them is imported. ``fitting/steps.py``
checks the outcome of each watched fit, and fits the model plainly if an assumption has failed.
"""

from dmpsorh_tune.search.training.boosters import names_of
from dmpsorh_tune.search.training.forest import Forest
from dmpsorh_tune.search.training.libraries import trainer_of, why_not_stoppable
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.networks import DivergedError, Network, Skorch
from dmpsorh_tune.search.training.silence import silenced
from dmpsorh_tune.search.training.trainer import Booster, Trainer, copy_with, overriding

__all__ = [
    "Booster",
    "DivergedError",
    "Forest",
    "Monitor",
    "Network",
    "Skorch",
    "Trainer",
    "copy_with",
    "names_of",
    "overriding",
    "silenced",
    "trainer_of",
    "why_not_stoppable",
]
