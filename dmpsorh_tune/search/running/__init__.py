"""Running a search: which fit comes next, on which worker, and when to stop."""

from dmpsorh_tune.search.running.callbacks import Callbacks
from dmpsorh_tune.search.running.loop import Loop, Plan
from dmpsorh_tune.search.running.one_fit import Workload, split
from dmpsorh_tune.search.running.progress import Progress
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.workers import workers

__all__ = ["Callbacks", "Loop", "Plan", "Progress", "Proposer", "Workload", "split", "workers"]
