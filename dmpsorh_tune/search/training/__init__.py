"""Models that train in steps, and so can be watched and ended: boosters, forests and networks.

All that is assumed of their libraries is here. None is imported.
"""

from dmpsorh_tune.search.training.boosters import names_of
from dmpsorh_tune.search.training.forest import Forest
from dmpsorh_tune.search.training.libraries import trainer_of, why_not_stoppable
from dmpsorh_tune.search.training.monitor import Monitor, Validation
from dmpsorh_tune.search.training.networks import Network, Skorch
from dmpsorh_tune.search.training.trainer import Booster, Trainer, copy_with

__all__ = [
    "Booster",
    "Forest",
    "Monitor",
    "Network",
    "Skorch",
    "Trainer",
    "Validation",
    "copy_with",
    "names_of",
    "trainer_of",
    "why_not_stoppable",
]
