"""What is known of each kind of model in a search: its space, its first settings and its steps."""

from dmpsorh_tune.search.families.early_stopping import EarlyStopping
from dmpsorh_tune.search.families.family import Family, Plan
from dmpsorh_tune.search.families.plan import make_plan
from dmpsorh_tune.search.families.resource import MAX_FACTOR, Resource, Timing, Trees

__all__ = [
    "MAX_FACTOR",
    "EarlyStopping",
    "Family",
    "Plan",
    "Resource",
    "Timing",
    "Trees",
    "make_plan",
]
