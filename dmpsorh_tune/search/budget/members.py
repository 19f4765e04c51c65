"""Sharing the last of the time among an ensemble's members."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dmpsorh_tune.search.budget.clock import Clock
from dmpsorh_tune.search.budget.timing import Timing
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.ensemble import Member, Pick, warn_of_failed_member
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.running import Setup

# An ensemble may take so many times as long to predict as the model as given, or as the winner if
# that is more.
_SLOWER_THAN_GIVEN, _SLOWER_THAN_WINNER = 16.0, 5.0
_WORTH_MORE_WORK = 1.3
_USABLE_SHARE_OF_ROUNDS = 0.5
_SMALLEST_WEIGHT = 0.04
#: Of the time that is left, for boosters that a deadline can end and for other models.
_PLANNED_SHARE, _PLANNED_SHARE_UNCUT = 0.95, 0.88


class _Started(NamedTuple):
    candidate: Candidate
    factor: float
    seconds: float


@dataclass
class MemberFits:
    """Fits picks on all the rows, each with as many times its work as time allows."""

    setup: Setup
    timing: Timing
    clock: Clock
    #: How many times as long as expected the last fit took.
    _pace: float = 1.0

    def most_refits(self, winner: Candidate) -> float:
        """Return how many models like the winner the time to predict allows beside it."""
        given = [c for c in self.setup.log.candidates[:20] if c.is_as_given and c.fits]
        if not given:
            return math.inf
        allowed = _SLOWER_THAN_GIVEN * given[-1].predict_seconds / winner.predict_seconds
        return max(allowed, _SLOWER_THAN_WINNER) - 1

    def fit(
        self, picks: Sequence[Pick], refit: Fit | None, refit_task: Task
    ) -> tuple[Fit | None, list[Member]]:
        """Return the winner's `refit`, which is made here if it is None, and the other members."""
        pool, winner = self.setup.pool, picks[0].candidate
        waiting = deque(self._worth_fitting(picks))
        # The others get any time that those leave, one by one.
        spare = [c for c, _ in picks if all(c is not other for other in waiting)]
        spare = spare[: self.setup.max_models - 1 - len(waiting)]
        to_predict = self.most_refits(winner) * winner.predict_seconds
        started: dict[Task, _Started] = {}
        members = []
        if refit is None:
            started[refit_task] = _Started(winner, 1.0, self.timing.refit_seconds(winner))
            pool.start(refit_task)
        elif refit.fit_time > 0 and not refit.rounds:
            self._pace = min(refit.fit_time / max(self.timing.refit_seconds(winner), 1e-4), 2)
        while waiting or started or spare:
            if spare and not waiting and len(started) < pool.n_workers:
                candidate = spare.pop(0)
                enough = min(_WORTH_MORE_WORK, self.timing.dial.headroom(candidate))
                waiting += [candidate] if self._factor([candidate], to_predict, 0) >= enough else []
                continue
            if waiting and len(started) < pool.n_workers:
                busy = sum(other.seconds for other in started.values())
                factor = self._factor(list(waiting), to_predict, busy)
                candidate = waiting.popleft()
                factor = min(max(factor, 1), self.timing.dial.headroom(candidate))
                seconds = factor * self._seconds(candidate)
                is_new = candidate is not winner or factor >= _WORTH_MORE_WORK
                if is_new and seconds * candidate.share_tried <= self.clock.left:
                    setting = candidate.setting | self.timing.dial.raised(candidate, factor)
                    task = Task(candidate.number, setting, None, is_final=True)
                    task = replace(task, end_by=self.clock.end)
                    started[task] = _Started(candidate, factor, seconds)
                    to_predict -= factor * candidate.predict_seconds
                    pool.start(task)
                continue
            outcome = pool.next_outcome()
            fit, own = outcome.result, started.pop(outcome.task, None)
            if outcome.task is refit_task:
                refit = fit if isinstance(fit, Fit) and fit.model is not None else None
            elif own and isinstance(fit, Fit) and fit.model is not None:
                members += self._member(own, outcome.task, fit)
            elif own:
                warn_of_failed_member(outcome.task.params)
        return refit, members

    def weigh(self, picks: Sequence[Pick], members: list[Member]) -> list[Member]:
        """Return the members that count, the first among them. Their weights come as qualities."""
        times = {pick.candidate.number: pick.times for pick in picks}
        totals = {n: sum(m.weight for m in members if m.number == n) for n in times}
        # A pick with better models counts for more, and shares that among them. Trees count alike.
        sharing = 0 if self.timing.dial.counts_trees else 0.5
        first, *others = (
            replace(m, weight=times[m.number] * m.weight / totals[m.number] ** sharing)
            for m in members
        )
        least = _SMALLEST_WEIGHT * (first.weight + sum(member.weight for member in others))
        others = sorted((m for m in others if m.weight >= least), key=lambda m: -m.weight)
        # The models from the search are the least use for the time that they take to predict.
        left = self.most_refits(picks[0].candidate) * first.predict_seconds
        kept = [first]
        for member in others[: self.setup.max_models - 1]:
            left -= member.predict_seconds
            if member.fold is None or left >= 0:
                kept.append(member)
        return kept

    def _worth_fitting(self, picks: Sequence[Pick]) -> list[Candidate]:
        """Return the first picks, as many as can have enough work."""
        winner, dial = picks[0].candidate, self.timing.dial
        # Others may have been picked only because they differ from the winner, so it comes first.
        ordered = [winner, *(pick.candidate for pick in sorted(picks[1:], key=lambda p: -p.times))]
        ordered = [c for c in ordered if c is not winner or dial.headroom(c) >= _WORTH_MORE_WORK]
        ordered = ordered[: self.setup.max_models - 1]
        to_predict = self.most_refits(winner) * winner.predict_seconds
        for count in range(len(ordered), 0, -1):
            enough = max(map(dial.enough, ordered[:count]))
            factor = self._factor(ordered[:count], to_predict, 0)
            if factor >= enough or (count <= self.setup.pool.n_workers and factor >= 1.5):
                return ordered[:count]
        return [candidate for candidate in ordered if candidate is not winner]

    def _seconds(self, candidate: Candidate) -> float:
        """Return how long a refit will take. Only a booster may be hoped to be quicker."""
        pace = self._pace if candidate.finds_rounds else max(self._pace, 1)
        return pace * max(self.timing.refit_seconds(candidate), 1e-4)

    def _factor(self, candidates: list[Candidate], to_predict: float, busy: float) -> float:
        """Return how many times their work some candidates can all have."""
        seconds = [self._seconds(candidate) for candidate in candidates]
        share = _PLANNED_SHARE if candidates[0].finds_rounds else _PLANNED_SHARE_UNCUT
        left, n_workers = share * self.clock.left, self.setup.pool.n_workers
        by_time = min(left / seconds[0], (n_workers * left - busy) / sum(seconds))
        return min(by_time, to_predict / sum(c.predict_seconds for c in candidates))

    def _member(self, started: _Started, task: Task, fit: Fit) -> list[Member]:
        """Return a fit's member, unless it was cut too short. Its quality grows with its work."""
        candidate, factor, setting = started.candidate, started.factor, task.params
        if fit.rounds:
            planned = setting.get(fit.rounds.name, math.inf)
            share = min(fit.rounds.number / (planned * candidate.share_tried), 1)
            if share < _USABLE_SHARE_OF_ROUNDS:
                return []
            factor, setting = factor * share, setting | {fit.rounds.name: fit.rounds.number}
        elif fit.fit_time > 0:
            self._pace *= fit.fit_time / max(started.seconds, 1e-4)
        seconds = factor * candidate.predict_seconds
        weight = 2 * self.timing.dial.quality(factor)
        return [Member(candidate.number, setting, None, weight, fit.model, seconds)]
