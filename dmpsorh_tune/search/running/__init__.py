"""Running a search: which candidate and which fit come next, and when to stop."""

from dmpsorh_tune.search.running.callbacks import Callbacks
from dmpsorh_tune.search.running.plan import Plan, window_size
from dmpsorh_tune.search.running.progress import Progress
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.scheduler import Scheduler
from dmpsorh_tune.search.running.window import Window

__all__ = ["Callbacks", "Plan", "Progress", "Proposer", "Scheduler", "Window", "window_size"]
