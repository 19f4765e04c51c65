"""The second stage of a timed search: dividing the budget, once."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dmpsorh_tune.search.candidates import Candidate, Params
from dmpsorh_tune.search.engine.budget import Budget
from dmpsorh_tune.search.families import Resource

# Where the search sets a learning rate, trees or seconds, it aims at fits so quick that this many
# candidates would fill the whole budget. It was chosen on the equal-time benchmark.
_CANDIDATES_AIMED_AT = 28
# A fit in steps is ended after this share of the budget. It is a guess.
_LONGEST_FIT = 0.12
# Folds are added as long as this many candidates can have them: few while the folds hold too few
# test rows to compare scores on, and many after that. Both are guesses.
_CANDIDATES_FOR_NEEDED_FOLD = 8
_CANDIDATES_FOR_SPARE_FOLD = 30


class Example(NamedTuple):
    """A tuned candidate of one family, and the seconds of its parts."""

    candidate: Candidate
    fit: float
    check: float
    refit: float


@dataclass(frozen=True)
class Problem:
    """What is known before any candidate has been fitted. Sequences have an entry a family."""

    budget: Budget
    n_workers: int
    n_folds: int
    n_test_rows: int
    #: The most final models: none without a refit, and several for an ensemble.
    n_final_models: int
    resources: Sequence[Resource]
    #: The seconds up to the end of a fit's first step.
    first_step_seconds: Sequence[float]


@dataclass(frozen=True)
class TimePlan:
    """How a timed search spends its budget."""

    n_folds: int
    #: The seconds that a network trains on a fold, and those after which any fit in steps is ended.
    network_seconds: float
    longest_fit: float
    #: For each family, the learning rate or the number of trees that makes its fits quick.
    quick_settings: Sequence[Params]
    #: The ``time.time()`` at which the search makes way for the check and the final models.
    search_end: float


def make_time_plan(problem: Problem, examples: Mapping[int, Example]) -> TimePlan:
    """Return the plan that follows from an example of each family, by its index.

    Without examples it is the plan for fitting them: one fold, and the usual learning rate.
    """
    budget, resources = problem.budget, problem.resources
    enough_rows = min(resource.ENOUGH_TEST_ROWS for resource in resources)
    n_needed = min(max(round(enough_rows / problem.n_test_rows), 1), problem.n_folds)
    longest_fit = _LONGEST_FIT * budget.seconds * min(2 / len(resources), 1)
    aim = min(budget.seconds * problem.n_workers / (_CANDIDATES_AIMED_AT * n_needed), longest_fit)

    quick_settings, fit_seconds, final_seconds = [], [], []
    for family, resource in enumerate(resources):
        if (example := examples.get(family)) is None:
            quick_settings.append(resource.at_first(aim, problem.first_step_seconds[family]))
            continue
        quick_settings.append(quick := resource.scaled(example.candidate, aim / example.fit))
        scale = resource.relative_time(quick) / resource.relative_time(example.candidate.fixed)
        fit_seconds.append(scale * example.fit)
        factor = resource.least_factor(example.candidate) * resource.PLANNED_FACTOR
        refits = scale * factor * example.refit * problem.n_final_models
        n_at_once = min(problem.n_workers, max(problem.n_final_models, 1))
        wanted = example.check + refits / n_at_once
        final_seconds.append(min(wanted, resource.FINAL_SHARE * budget.seconds))

    search_end, n_folds = budget.end - max(final_seconds, default=0), 1
    if fit_seconds:
        n_fits = (search_end - budget.start) * problem.n_workers / statistics.mean(fit_seconds)
        needed = min(n_needed, n_fits / _CANDIDATES_FOR_NEEDED_FOLD)
        n_folds = math.floor(max(needed, n_fits / _CANDIDATES_FOR_SPARE_FOLD, 1))
    return TimePlan(min(n_folds, problem.n_folds), aim, longest_fit, quick_settings, search_end)
