"""Running a search of so many candidates: which candidate and which fit come next."""

from dmpsorh_tune.search.running.always_failing import EVIDENCE, last_line
from dmpsorh_tune.search.running.batch_size import resolve_batch_size
from dmpsorh_tune.search.running.log import SearchLog
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.racing import Race
from dmpsorh_tune.search.running.scheduler import Scheduler
from dmpsorh_tune.search.running.setup import Setup
from dmpsorh_tune.search.running.stopping import Stopping
from dmpsorh_tune.search.running.window import Window

__all__ = [
    "EVIDENCE",
    "Proposer",
    "Race",
    "Scheduler",
    "SearchLog",
    "Setup",
    "Stopping",
    "Window",
    "last_line",
    "resolve_batch_size",
]
