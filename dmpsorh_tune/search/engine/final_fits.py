"""The tasks of the fits on all the rows: the winner, and the other members of an ensemble.

Under a time budget, a model's share of the time buys a lower learning rate, more trees or more
epochs. Its `factor` is how many times as long as a plain refit it then takes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.budget import PLANNED_SHARE
from dmpsorh_tune.search.engine.timed_allocator import TimedAllocator
from dmpsorh_tune.search.ensemble import Member, reseeded, warn_of_failed_member
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.workers import run_all

# The winner's share of the time for an ensemble. It was chosen on the equal-time benchmark.
_WINNERS_SHARE = 0.35
# A member that the deadline ended is unfinished if it was to have over this multiple of its steps.
# The last steps add least. It is a guess.
_UNFINISHED_FROM = 1.3


def winners_task(allocator: Allocator, winner: Candidate) -> Task:
    """Return the winner's refit. It runs in the caller's thread, with the machine to itself."""
    setup, budget = allocator.setup, allocator.budget
    limit = setup.workload.predict_time_limit if winner.steps else None
    task = Task(
        winner.number,
        winner.setting,
        None,
        is_final=True,
        is_local=True,
        shrink_to=limit or math.inf,
        callback=setup.log.callbacks.for_refit(),
    )
    if not isinstance(allocator, TimedAllocator):
        return task
    costs = allocator.costs[winner.family]
    # However late its training begins, the winner gets the time for the steps it was chosen with.
    at_least = budget.tolerance + costs.to_keep_for_refit(winner)
    seconds = max(budget.left - costs.first_step, at_least)
    return replace(
        _longer(allocator, task, _WINNERS_SHARE if setup.has_ensemble else 1),
        n_rows=costs.rows_for_refit(winner),
        start_by=Deadline(),
        end_by=Deadline(),
        max_seconds=min(seconds, budget.longest_planned_fit),
        is_local=budget.fit_timeout == math.inf,  # only a worker's process can be ended
    )


def fit_members(allocator: Allocator, members: Sequence[Member]) -> list[Member]:
    """Fit some members in their order, and return those that were finished in time."""
    setup, budget = allocator.setup, allocator.budget
    tasks = [Task(member.number, member.params, member.fold, is_final=True) for member in members]
    if isinstance(allocator, TimedAllocator):
        # The picks share the time by their weights. Their other seeds take what is left over.
        total = sum({member.number: member.weight for member in members}.values())
        for place, member in enumerate(members):
            task = _longer(allocator, tasks[place], setup.pool.n_workers * member.weight / total)
            params = reseeded(setup.workload, task.params, place)
            tasks[place] = replace(task, params=params, seed_offset=1 + place)
    fits, finished = run_all(setup.pool, tasks, budget.end + budget.tolerance), []
    for member, task, fit in zip(members, tasks, fits, strict=True):
        if not fit:  # there was no time for it
            continue
        if fit.error:
            warn_of_failed_member(task.params)
        # A network's schedule is fitted into its time, so it is never unfinished.
        elif task.may_improve or not (fit.steps and fit.steps.max_factor > _UNFINISHED_FROM):
            finished.append(replace(member, params=task.params_of(fit), model=fit.model))
    return finished


def _longer(allocator: TimedAllocator, task: Task, share: float) -> Task:
    """Return a final fit with the factor that a `share` of the time that is left allows."""
    candidate, budget = allocator.log.candidates[task.number], allocator.budget
    resource = allocator.setup.resource_of(candidate)
    plain = allocator.costs[candidate.family].of_refit(candidate)
    if candidate.is_timed_network:  # which gains more from a few long trainings than from many
        share = max(share, _WINNERS_SHARE)
    factor = min(share, 1) * budget.longest_fit / plain
    limit = allocator.setup.workload.predict_time_limit
    if limit and not candidate.is_timed_network:  # more epochs do not slow a network
        factor = min(factor, min(share, 1) * limit / candidate.predict_time)
    factor = max(min(PLANNED_SHARE * factor, resource.useful_factor(candidate)), 1)
    return replace(
        task,
        params=resource.for_refit(candidate, factor),
        may_improve=candidate.is_timed_network,
        start_by=Deadline(budget.end - PLANNED_SHARE * factor * plain),
        end_by=Deadline(budget.end),
    )
