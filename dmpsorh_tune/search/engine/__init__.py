"""Running a search within its limits of candidates and of seconds: which fit comes next."""

from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.always_failing import last_line
from dmpsorh_tune.search.engine.batch_size import resolve_batch_size
from dmpsorh_tune.search.engine.budget import Budget, read_budget
from dmpsorh_tune.search.engine.final import FinalModels, fit_final
from dmpsorh_tune.search.engine.gain import gain_over
from dmpsorh_tune.search.engine.log import SearchLog
from dmpsorh_tune.search.engine.planner import Planner
from dmpsorh_tune.search.engine.proposing import make_proposers
from dmpsorh_tune.search.engine.setup import Setup

__all__ = [
    "Allocator",
    "Budget",
    "FinalModels",
    "Planner",
    "SearchLog",
    "Setup",
    "fit_final",
    "gain_over",
    "last_line",
    "make_proposers",
    "read_budget",
    "resolve_batch_size",
]
