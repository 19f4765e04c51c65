"""What is known of each kind of model in a search: its space, its first settings and its steps."""

from dmpsorh_tune.search.families.early_stopping import EarlyStopping
from dmpsorh_tune.search.families.effort import Effort, Epochs
from dmpsorh_tune.search.families.family import Family, Plan
from dmpsorh_tune.search.families.plan import make_plan

__all__ = ["EarlyStopping", "Effort", "Epochs", "Family", "Plan", "make_plan"]
