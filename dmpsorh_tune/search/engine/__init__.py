"""Running a search within its limit of candidates or of seconds: which fit comes next.

A timed search has five stages, and each has a module:

1. `measuring` times the model on ever larger samples, and chooses the rows to search on.
2. `time_plan` divides the budget, once, when the first candidates have been timed.
3. `scheduler` runs the search. `timed_allocator` gives each fit its deadline.
4. `check` compares the winner with the model as given, on folds that did not choose it.
5. `refit` refits the winner, and `ensembling` the other members of an ensemble. `final_fits` gives
   each of those fits its share of the time.

`DMPSORHSearchCV.fit` calls them in this order. A counted search has only the third and the fifth,
with `allocator` and no deadline.
"""

from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.batch_size import resolve_batch_size
from dmpsorh_tune.search.engine.budget import Budget, read_budget
from dmpsorh_tune.search.engine.check import Check, check_leader
from dmpsorh_tune.search.engine.ensembling import fit_ensemble
from dmpsorh_tune.search.engine.log import SearchLog
from dmpsorh_tune.search.engine.proposing import make_proposers
from dmpsorh_tune.search.engine.refit import Refit, refit_winner
from dmpsorh_tune.search.engine.scheduler import Scheduler
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.timed_allocator import TimedAllocator

__all__ = [
    "Allocator",
    "Budget",
    "Check",
    "Refit",
    "Scheduler",
    "SearchLog",
    "Setup",
    "TimedAllocator",
    "check_leader",
    "fit_ensemble",
    "make_proposers",
    "read_budget",
    "refit_winner",
    "resolve_batch_size",
]
