"""Sharing the last of a time budget among an ensemble's members."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.refit import Refit
from dmpsorh_tune.search.engine.reserve import MIN_FACTOR
from dmpsorh_tune.search.engine.timed_allocator import TimedAllocator
from dmpsorh_tune.search.ensemble import (
    Member,
    Pick,
    fold_models_help,
    warn_of_failed_member,
    warn_of_lone_winner,
    within_allowance,
)
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.workers import Outcome, Schedule

# Members are planned to take this share of the time that is left, and are ended at the next. A
# library needs the rest to hand over a large model.
_PLANNED_SHARE = 0.93
_TRAINING_SHARE = 0.96
_USABLE_SHARE_OF_STEPS = 0.5  # a member that the deadline ended with fewer of its steps is dropped
_REFIT_WEIGHT = 2  # a model of all the rows counts as two of a fold
_SMALLEST_WEIGHT = 0.04  # a member with a smaller share is not worth its time to predict
# One odd fit may at most halve or treble the forecasts for the rest of its family.
_MIN_SLOWDOWN = 0.5
_MAX_SLOWDOWN = 3


@dataclass
class _Job:
    """A member to be fitted on all the rows, for `factor` times as long as a plain refit."""

    candidate: Candidate
    #: Its share of the time, beside those of the other jobs.
    share: float
    is_refit: bool = False
    factor: float = 1.0
    seconds: float = 0.0
    started_at: float = 0.0


class MemberFits(Schedule):
    """Gives each pick time by its weight. Where that is too little, fewer picks share it."""

    def __init__(self, allocator: TimedAllocator, picks: Sequence[Pick], refit: Refit) -> None:
        self._setup, self._budget, self._costs = allocator.setup, allocator.budget, allocator.costs
        self._resource = allocator.setup.resource_of
        self._picks, self._refit, winner = picks, refit, picks[0].candidate
        self._allowance = allocator.reserve.allowance(winner)
        #: The seconds a row that each member so far will take. The first is the winner's.
        self._predict_times: list[float] = []
        # Others may have been picked only because they differ from the winner, so it comes first.
        others = sorted(picks[1:], key=lambda pick: -pick.times)
        self._waiting = [_Job(c, times) for c, times in [picks[0], *others]]
        # With a lower rate or more trees the winner is another model, and its refit only a draft.
        has_resource = bool(self._resource(winner).parameter)
        self._is_draft = has_resource and self._max_factor(winner) >= MIN_FACTOR
        if self._is_draft:
            self._waiting.insert(0, _Job(winner, 0))
        self._waiting[0].is_refit = True
        self._running: dict[Task, _Job] = {}
        self._fitted: list[Member] = []
        self._n_started: Counter[int] = Counter()
        self._is_hopeless: set[int] = set()
        self._refit_factor = 1.0
        #: How many times as long as expected each family's last fit took.
        self._slowdown: dict[int, float] = defaultdict(lambda: 1.0)

    @property
    def give_up_at(self) -> float:
        can_do_without = self._refit.fit or self._refit.has_substitute
        return self._budget.end + self._budget.tolerance / 2 if can_do_without else math.inf

    def next_task(self) -> Task | None:
        while len(self._running) < self._setup.pool.n_workers and (job := self._next_job()):
            if task := self._refit_task(job) if job.is_refit else self._member_task(job):
                job.started_at, self._running[task] = time.time(), job
                self._n_started[job.candidate.number] += 1
                if not (job.is_refit and self._is_draft):
                    self._predict_times.append(self._predict_time(job.candidate, job.factor))
                return task
            if job.candidate is self._refit.winner and not self._predict_times:
                self._predict_times.append(self._predict_time(job.candidate, 1))  # its refit
        return None

    def take(self, outcome: Outcome) -> None:
        job, fit = self._running.pop(outcome.task), outcome.result
        if job.is_refit:
            self._refit.take(outcome)
        elif not (isinstance(fit, Fit) and fit.model is not None):
            self._is_hopeless.add(job.candidate.number)
            warn_of_failed_member(outcome.task.params)
        else:
            self._add_member(job, outcome.task, fit)
        if isinstance(fit, Fit) and not (fit.steps or fit.error):
            family = job.candidate.family
            slowdown = self._slowdown[family] * fit.fit_time / job.seconds
            self._slowdown[family] = min(max(slowdown, _MIN_SLOWDOWN), _MAX_SLOWDOWN)

    def members(self) -> list[Member]:
        """Return the members that count, with their weights. The first is a model of the winner."""
        winner = self._refit.winner
        weight = _REFIT_WEIGHT * self._resource(winner).weight(self._refit_factor)
        members = [self._refit.member(weight), *self._fitted, *self._fold_models()]
        members = sorted(self._weighed(members), key=lambda member: -member.weight)
        first = next(member for member in members if member.number == winner.number)
        least = _SMALLEST_WEIGHT * sum(member.weight for member in members)
        others = [m for m in members if m is not first and m.weight >= least]
        others = within_allowance(others, self._allowance.beside(first.predict_time))
        if len(members) == 1 and len(self._picks) > 1:
            warn_of_lone_winner("there was no time to fit the others. Raise time_budget")
        return [first, *others[: self._setup.max_models - 1]]

    @property
    def _left_to_predict(self) -> float:
        if not self._predict_times:
            return self._allowance.seconds
        return self._allowance.beside(self._predict_times[0]) - sum(self._predict_times[1:])

    def _next_job(self) -> _Job | None:
        if self._n_started.total() >= self._setup.max_models + self._is_draft:
            return None
        if not self._waiting:  # so there may be time for a pick that had none, or for another seed
            counts = self._n_started - Counter([self._refit.winner.number] * self._is_draft)
            again = [
                pick
                for pick in self._picks
                if pick.candidate.number not in self._is_hopeless
                and (self._is_random(pick.candidate) or not counts[pick.candidate.number])
            ]
            if not again:
                return None
            best = max(again, key=lambda pick: pick.times / (1 + counts[pick.candidate.number]))
            job = self._sized(_Job(best.candidate, 1))
            self._is_hopeless |= set() if self._is_worth_it(job) else {best.candidate.number}
            return job
        job = self._sized(self._waiting.pop(0))
        n_idle = self._setup.pool.n_workers - len(self._running) - 1
        while job.share and job.factor < self._resource(job.candidate).member_factor(job.candidate):
            siblings = [
                j for j in self._waiting[n_idle:] if j.candidate.family == job.candidate.family
            ]
            if not siblings:
                break
            self._waiting = [other for other in self._waiting if other is not siblings[-1]]
            alike = [job, *siblings[:-1]]
            for other in alike:
                other.share += siblings[-1].share / len(alike)
            job = self._sized(job)
        return job

    def _sized(self, job: _Job) -> _Job:
        """Return a job with the factor that its shares of the time to fit and to predict allow."""
        candidate, left = job.candidate, max(_PLANNED_SHARE * self._budget.longest_fit, 0)
        share = job.share / (job.share + sum(other.share for other in self._waiting) or 1)
        busy = sum(max(j.started_at + j.seconds - time.time(), 0) for j in self._running.values())
        seconds = min(left, share * (self._setup.pool.n_workers * left - busy))
        costs, slowdown = self._costs[candidate.family], self._slowdown[candidate.family]
        affordable = costs.factor_within(candidate, seconds / slowdown)
        factor = min(affordable, self._max_factor(candidate))
        if candidate.seconds is None:
            allowed = max(share * self._left_to_predict, 0)
            factor = min(factor, self._resource(candidate).factor_to_predict_in(candidate, allowed))
        return replace(
            job, factor=factor, seconds=slowdown * costs.of_longer_refit(candidate, max(factor, 1))
        )

    def _is_worth_it(self, job: _Job) -> bool:
        candidate = job.candidate
        has_draft = self._n_started[candidate.number] and self._resource(candidate).parameter
        least = min(MIN_FACTOR, self._max_factor(candidate)) if has_draft else 1
        can_predict = self._predict_time(candidate, 1) <= self._left_to_predict
        return job.factor >= least and can_predict and not self._refit.n_rows

    def _refit_task(self, job: _Job) -> Task | None:
        job.factor = self._refit_factor = 1 if self._is_draft else max(job.factor, 1)
        if self._refit.fit:
            return None
        pool = self._setup.pool
        is_local = pool.has_given_up and self._budget.fit_timeout == math.inf
        return self._refit.task(0 if self._is_draft else job.seconds, is_local=is_local)

    def _member_task(self, job: _Job) -> Task | None:
        if not self._is_worth_it(job):
            return None
        candidate, count = job.candidate, self._n_started.total()
        resource = self._resource(candidate)
        changes = resource.for_refit(candidate, job.factor) | resource.reseeded(count)
        params = candidate.setting | changes
        task = Task(candidate.number, params, None, is_final=True, seed_offset=1 + count)
        end_by = Deadline.after(_TRAINING_SHARE * self._budget.longest_fit)
        return replace(task, end_by=end_by, may_improve=candidate.seconds is not None)

    def _add_member(self, job: _Job, task: Task, fit: Fit) -> None:
        candidate, factor, params = job.candidate, job.factor, task.params
        if steps := fit.steps:  # the deadline ended it
            share = steps.number / params.get(steps.name, steps.number / _USABLE_SHARE_OF_STEPS)
            if share < _USABLE_SHARE_OF_STEPS:
                return
            factor, params = factor * share, params | steps.params
        weight = _REFIT_WEIGHT * self._resource(candidate).weight(factor)
        seconds = fit.predict_time or self._predict_time(candidate, factor)
        member = Member(
            candidate.number, candidate.family, params, None, weight, fit.model, seconds
        )
        self._fitted.append(member)

    def _fold_models(self) -> list[Member]:
        members = []
        for candidate, _ in self._picks if fold_models_help(self._setup.workload) else []:
            fold = candidate.fold_with_model
            if fold is None or candidate.n_rows or candidate.fits[fold] is self._refit.fit:
                continue
            params, fit = Task.replay(candidate, fold).params, candidate.fits[fold]
            members.append(
                Member(
                    candidate.number, candidate.family, params, fold, 1, fit.model, fit.predict_time
                )
            )
        return members

    def _weighed(self, members: list[Member]) -> list[Member]:
        """Scale the weights by the picks. One with better models counts for more in its family."""
        times = {pick.candidate.number: pick.times for pick in self._picks}
        of_pick, of_family, picked = Counter[int](), Counter[int](), Counter[int]()
        for candidate, n_picked in self._picks:
            picked[candidate.family] += n_picked
        for member in members:
            of_pick[member.number] += member.weight  # type: ignore[assignment]
        weights = [times[m.number] * m.weight / of_pick[m.number] ** 0.5 for m in members]
        for member, weight in zip(members, weights, strict=True):
            of_family[member.family] += weight
        return [
            replace(member, weight=weight * picked[member.family] / of_family[member.family])
            for member, weight in zip(members, weights, strict=True)
        ]

    def _predict_time(self, candidate: Candidate, factor: float) -> float:
        return self._resource(candidate).predict_time(candidate, factor)

    def _is_random(self, candidate: Candidate) -> bool:
        """Tell whether another seed gives another model. A booster as given may draw nothing."""
        is_plain_booster = candidate.is_as_given and self._max_factor(candidate) == 1
        may_draw = bool(candidate.seconds) or not is_plain_booster
        return self._resource(candidate).IS_RANDOM and may_draw

    def _max_factor(self, candidate: Candidate) -> float:
        return self._resource(candidate).max_factor(candidate)
