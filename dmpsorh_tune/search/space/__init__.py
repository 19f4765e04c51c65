"""Reading `param_distributions` as its author meant it."""

from dmpsorh_tune.search.space.alternatives import Alternatives

__all__ = ["Alternatives"]
