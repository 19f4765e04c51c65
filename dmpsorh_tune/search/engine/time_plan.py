"""The second stage of a timed search: dividing the budget.

The first candidates are fitted with default values. The plan is made from their times, and is not
revised after that.
"""

import math
import statistics
import time
from collections.abc import Sequence
from typing import NamedTuple

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.families import MAX_FACTOR, KnownCost

# Where the search sets a learning rate, trees or seconds, it aims at fits so quick that this many
# candidates would fill the whole budget. It was chosen on the equal-time benchmark.
_CANDIDATES_AIMED_AT = 28
# The check and the final models get at most this share of the time that is left, from the same
# benchmark.
_FINAL_SHARE = 0.5
# More workers speed up the search, but hardly the check or the winner's refit, so those two would
# use up that share and leave an ensemble no members. With this share, two workers search for as
# many seconds in all as one would. On that benchmark's tasks it lowers their loss by about 1%.
_FINAL_SHARE_OF_PARALLEL_ENSEMBLE = 0.75
# The rest are guesses. A fit in steps is ended after this share of the budget.
_LONGEST_FIT = 0.15
# Scores are compared on more folds until those hold about this many test rows.
_ENOUGH_TEST_ROWS = 3500
# Folds are added only as long as this many candidates can have them: few until there are enough
# test rows, and many after that.
_CANDIDATES_FOR_NEEDED_FOLD = 8
_CANDIDATES_FOR_SPARE_FOLD = 30


class TimePlan(NamedTuple):
    """How a timed search spends its budget."""

    n_folds: int
    #: The seconds that a network trains on a fold, and those after which any fit in steps is ended.
    network_seconds: float
    longest_fit: float
    #: For each family, the learning rate or the number of trees that makes its fits quick.
    quick_settings: list[Params]
    #: The ``time.time()`` at which the search makes way for the check and the final models.
    search_end: float


def make_time_plan(setup: Setup, known_costs: Sequence[KnownCost]) -> TimePlan:
    """Return the plan that follows from each family's known cost, and from the time that is left.

    Without examples it is the plan for fitting them: one fold, and the usual learning rate.
    """
    budget, n_workers, folds = setup.budget, setup.pool.n_workers, setup.workload.folds
    n_test_rows = max(len(fold.test) for fold in folds)
    n_needed = min(max(round(_ENOUGH_TEST_ROWS / n_test_rows), 1), len(folds))
    longest_fit = _LONGEST_FIT * budget.seconds * min(2 / len(known_costs), 1)
    aim = min(budget.seconds * n_workers / (_CANDIDATES_AIMED_AT * n_needed), longest_fit)
    n_final_turns = 1 + math.ceil((setup.n_final_models - 1) / n_workers)  # the winner runs alone

    quick_settings, fit_seconds, final_seconds = [], [], 0.0
    for family, known in zip(setup.families, known_costs, strict=True):
        resource = family.resource
        quick = resource.for_search(aim, known)
        quick_settings.append(quick.setting)
        if example := known.example:
            # One more fold also costs the steps of a pipeline that the example has reused.
            plain = quick.seconds + max(fit.saved_time for fit in example.fits.values())
            fit_seconds.append(plain)
            # A longer refit must not lose its time to the two fits of the check.
            can_improve = resource.parameter or example.is_timed_network
            # From a sample, the time of a refit can be far off, so it gets all that it may have.
            n_fits = math.inf if example.n_rows and setup.refit else n_final_turns
            n_fits *= MAX_FACTOR + 2 if can_improve else 1
            final_seconds = max(final_seconds, n_fits * resource.least_factor(example) * plain)
    is_parallel_ensemble = setup.has_ensemble and n_workers > 1
    share = _FINAL_SHARE_OF_PARALLEL_ENSEMBLE if is_parallel_ensemble else _FINAL_SHARE
    search_end = budget.end - min(final_seconds, share * budget.left)

    n_fits = (search_end - time.time()) * n_workers / statistics.mean(fit_seconds or [math.inf])
    needed = min(n_needed, n_fits / _CANDIDATES_FOR_NEEDED_FOLD)
    n_folds = int(min(max(needed, n_fits / _CANDIDATES_FOR_SPARE_FOLD, 1), len(folds)))
    return TimePlan(n_folds, aim, longest_fit, quick_settings, search_end)
