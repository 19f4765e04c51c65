"""Reading `param_distributions` as its author meant it, and offering a default one."""

from dmpsorh_tune.search.space.alternatives import Alternatives
from dmpsorh_tune.search.space.defaults import default_space
from dmpsorh_tune.search.space.early_stopping import EarlyStopping
from dmpsorh_tune.search.space.plan import Effort, Plan, make_plan

__all__ = ["Alternatives", "EarlyStopping", "Effort", "Plan", "default_space", "make_plan"]
