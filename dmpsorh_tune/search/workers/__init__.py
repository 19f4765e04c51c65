"""Where fits run: in this thread, in processes, or on any other back end of joblib's."""

from dmpsorh_tune.search.workers.loop import Schedule, run, run_all
from dmpsorh_tune.search.workers.opening import open_pool
from dmpsorh_tune.search.workers.pool import Outcome, Pool

__all__ = ["Outcome", "Pool", "Schedule", "open_pool", "run", "run_all"]
