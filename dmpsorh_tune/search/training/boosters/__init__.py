"""One trainer for each gradient boosting library, and the other names of their parameters."""

from dmpsorh_tune.search.training.boosters.names import names_of

__all__ = ["names_of"]
