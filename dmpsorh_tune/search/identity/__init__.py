"""Telling whether two searches would give the same scores."""

from dmpsorh_tune.search.identity.contents import PLAIN
from dmpsorh_tune.search.identity.description import Changes, Identity, compare
from dmpsorh_tune.search.identity.spot_check import Rerun, spot_check

__all__ = ["PLAIN", "Changes", "Identity", "Rerun", "compare", "spot_check"]
