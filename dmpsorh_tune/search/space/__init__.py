"""Reading `param_distributions` as its author meant it, and offering a default one."""

from dmpsorh_tune.search.space.alternatives import Alternatives
from dmpsorh_tune.search.space.defaults import default_space

__all__ = ["Alternatives", "default_space"]
