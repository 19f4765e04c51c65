"""Reading `param_distributions` as its author meant it, and offering a default one."""

from dmpsorh_tune.search.space.alternatives import Alternatives, as_dicts
from dmpsorh_tune.search.space.defaults import default_space
from dmpsorh_tune.search.space.legal import can_be_widened

__all__ = ["Alternatives", "as_dicts", "can_be_widened", "default_space"]
