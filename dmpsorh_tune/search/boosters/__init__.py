"""All that is assumed of the gradient boosting libraries. None is imported until it is used."""

from dmpsorh_tune.search.boosters.adapter import Adapter, Validation
from dmpsorh_tune.search.boosters.libraries import adapter_of, why_not_stoppable
from dmpsorh_tune.search.boosters.monitor import Monitor
from dmpsorh_tune.search.boosters.names import names_of

__all__ = ["Adapter", "Monitor", "Validation", "adapter_of", "names_of", "why_not_stoppable"]
