"""The queue of final fits: the winner first, and then the other members of an ensemble."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.budget import PLANNED_SHARE
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.ensemble import Member, reseeded, warn_of_failed_member
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.workers import Outcome, Schedule, run

# A member that the deadline ended is unfinished if it has less than this share of its steps. The
# last steps add least. It is a guess.
_FINISHED_SHARE = 0.75


class RefitError(Exception):
    """The winner could not be fitted on all the rows. The error that caused that is its cause."""


class RefitQueue(Schedule):
    """Fits every member, however long that takes. The winner has the machine to itself."""

    def __init__(self, setup: Setup, winner: Candidate) -> None:
        self._setup = setup
        #: The members in their order. Each has its model once it has been fitted.
        self._jobs = [Member(winner.number, winner.family, winner.setting, None, weight=1)]
        self._n_begun = 0
        self._running: dict[Task, int] = {}
        #: The winner's fit, and its rows if it does not have all.
        self.refit = Fit()
        self.n_rows: int | None = None

    def add(self, members: Sequence[Member]) -> None:
        """Add the members of an ensemble. The first is the winner, which may be fitted already."""
        first, *others = members
        self._jobs = [replace(self._jobs[0], weight=first.weight), *others]

    def run(self) -> list[Member]:
        """Run the jobs that are waiting, and return all the members that have been fitted."""
        run(self._setup.pool, self)
        return [job for job in self._jobs if job.model is not None]

    def next_task(self) -> Task | None:
        while self._n_begun < len(self._jobs) and len(self._running) < self._setup.pool.n_workers:
            place, self._n_begun = self._n_begun, self._n_begun + 1
            if task := self._task(place):
                self._running[task] = place
                return task
        return None

    def take(self, outcome: Outcome) -> None:
        task, fit, place = outcome.task, outcome.result, self._running.pop(outcome.task)
        if not (isinstance(fit, Fit) and fit.model is not None):
            if place == 0:
                self._setup.pool.give_up(at_once=True)
                raise RefitError from (RuntimeError(fit.error) if isinstance(fit, Fit) else fit)
            warn_of_failed_member(task.params)
            return
        steps = fit.steps  # which it has only if it was ended early
        if place == 0:
            self.refit, self.n_rows = fit, task.n_rows
        elif steps and steps.number < _FINISHED_SHARE * task.params.get(steps.name, math.inf):
            return
        params = task.params | (steps.params if steps else {})
        self._jobs[place] = replace(self._jobs[place], params=params, model=fit.model)

    def _task(self, place: int) -> Task | None:
        """Return the task of a job, or None if it is to be skipped."""
        setup, job = self._setup, self._jobs[place]
        task = Task(job.number, job.params, job.fold, is_final=True)
        if place > 0:
            return task
        limit = setup.workload.predict_time_limit
        shrink_to = limit if limit and setup.log.candidates[job.number].steps else math.inf
        callback = setup.callbacks.for_refit()
        return replace(task, is_local=True, shrink_to=shrink_to, callback=callback)


class TimedRefitQueue(RefitQueue):
    """Shares the time that is left among the picks, by their weights.

    A pick's share buys a lower learning rate, more trees or more epochs, by a bounded factor. Any
    time after that goes to the same models with other seeds.
    """

    def __init__(self, setup: Setup, winner: Candidate, costs: Sequence[Costs]) -> None:
        super().__init__(setup, winner)
        self._costs, self._budget = costs, setup.budget
        #: How many times as long as a plain refit each pick's models take, by its number.
        self._factors: dict[int, float] = {}

    @property
    def give_up_at(self) -> float:
        is_winner_fitted = self.refit.model is not None
        return self._budget.end + self._budget.tolerance / 2 if is_winner_fitted else math.inf

    def _task(self, place: int) -> Task | None:
        job, budget, task = self._jobs[place], self._budget, super()._task(place)
        assert task, "a counted search skips no job"
        candidate, costs = self._setup.log.candidates[job.number], self._costs[job.family]
        resource, left = self._setup.resource_of(candidate), budget.longest_fit
        factor = self._factors.get(job.number) or self._factor(candidate, place)
        params, seconds = resource.for_refit(candidate, factor), factor * costs.of_refit(candidate)
        if place == 0:
            # However late it is, the winner gets the time for the steps that it was chosen with.
            left = max(left, costs.to_keep_for_refit(candidate) / PLANNED_SHARE, budget.tolerance)
            # Alone, it may use the whole machine. But only a worker's process can be ended.
            is_alone = len(self._jobs) == 1 or self._setup.pool.has_given_up
            is_local = is_alone and budget.fit_timeout == math.inf
            task = replace(task, is_local=is_local, n_rows=costs.rows_for_refit(candidate))
        elif seconds <= left and costs.gets_all_rows:
            params = reseeded(self._setup.workload, params, place)
        else:
            return None
        self._factors[job.number] = factor
        return replace(
            task,
            params=params,
            end_by=Deadline.after(min(left, budget.longest_planned_fit)),
            may_improve=candidate.is_timed_network,
            seed_offset=place,
        )

    def _factor(self, candidate: Candidate, place: int) -> float:
        """Return the factor that a pick's share of the time to fit and to predict allows."""
        waiting = {j.number: j.weight for j in self._jobs[place:] if j.number not in self._factors}
        share, left = waiting[candidate.number] / sum(waiting.values()), self._budget.longest_fit
        seconds = min(share * self._setup.pool.n_workers, 1) * left
        factor = seconds / self._costs[candidate.family].of_refit(candidate)
        limit = self._setup.workload.predict_time_limit
        if limit and not candidate.is_timed_network:  # more epochs do not slow a network
            factor = min(factor, share * limit / candidate.predict_time)
        useful = self._setup.resource_of(candidate).useful_factor(candidate)
        return max(min(PLANNED_SHARE * factor, useful), 1)
