"""Running a search of so many candidates: which candidate and which fit come next."""

from dmpsorh_tune.search.running.batch_size import resolve_batch_size
from dmpsorh_tune.search.running.log import SearchLog
from dmpsorh_tune.search.running.progress import Progress
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.scheduler import Scheduler
from dmpsorh_tune.search.running.stopping import Stopping
from dmpsorh_tune.search.running.window import Window

__all__ = [
    "Progress",
    "Proposer",
    "Scheduler",
    "SearchLog",
    "Stopping",
    "Window",
    "resolve_batch_size",
]
