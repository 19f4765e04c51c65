"""Telling whether two searches would give the same scores."""

from dmpsorh_tune.search.identity.contents import PLAIN
from dmpsorh_tune.search.identity.description import Changes, Identity
from dmpsorh_tune.search.identity.spot_check import Problem, StoredFit, spot_check

__all__ = ["PLAIN", "Changes", "Identity", "Problem", "StoredFit", "spot_check"]
