"""What is known of each kind of model in a search: its space, its first settings and its steps."""

from dmpsorh_tune.search.families.early_stopping import EarlyStopping
from dmpsorh_tune.search.families.family import Family, Lineup
from dmpsorh_tune.search.families.lineup import make_lineup
from dmpsorh_tune.search.families.resource import MAX_FACTOR, KnownCost, Resource, Trees

__all__ = [
    "MAX_FACTOR",
    "EarlyStopping",
    "Family",
    "KnownCost",
    "Lineup",
    "Resource",
    "Trees",
    "make_lineup",
]
