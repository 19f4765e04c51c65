"""The last part of a time budget: what is kept back for the final models, and for promotions.

A promotion is a good setting that is scored once more with more time, as a new candidate: a booster
at a lower rate, a forest with more trees or a network for longer.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine.allowance import TIMING_TOLERANCE, Allowance, allowance_for
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.gain import gain_over
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.sharing import Sharing

_FOR_ALL_ROWS = 0.85  # the largest share of the budget that is kept for a refit on all the rows
_FOR_SOME_ROWS = 0.58  # the share for a refit that would take longer, and so gets a sample
#: The share of the budget that is kept for picking an ensemble's members.
PICKING_SHARE = 0.02
#: A setting is fitted again only if that fit can be at least this many times as long.
MIN_FACTOR = 1.35
_PLANNED_SHARE = 0.9  # of the time that is left, for a promotion and its refit
_NETWORK_SHARE = 0.3  # of the time that is left, for a network's promotion
_MIN_CLAIM = 0.12  # no time is kept for members of a family with a smaller claim
_N_TO_PROMOTE_FROM = 3  # the best of a family. The very best may have no use for more time


class _Contender(NamedTuple):
    """The best tuned candidate of a family, and that family's share of the budget."""

    best: Candidate
    claim: float


@dataclass
class Reserve:
    """Works from the leaderboard as it stands."""

    setup: Setup
    board: Leaderboard
    costs: list[Costs]
    sharing: Sharing
    #: The candidate that each promotion came from, by the promotion's number.
    promoted: dict[int, Candidate] = field(default_factory=dict)
    #: When the search has to end for the sake of the latest promotion's refit.
    _end_if_promoted: float = math.inf
    _seconds_for: tuple[object, float] = (None, 0.0)

    @property
    def is_promoting(self) -> bool:
        """Whether a promotion still lacks folds."""
        promotions = [self.setup.log.candidates[number] for number in self.promoted]
        return not all(self.board.is_complete(c) or self.board.has_failed(c) for c in promotions)

    def for_refit(self, leader: Candidate) -> float:
        """Return the seconds to keep for the leader's refit alone."""
        if not self.setup.refit:
            return 0.0
        seconds, budget = self.costs[leader.family].of_refit(leader), self.setup.budget.seconds
        return seconds if seconds <= _FOR_ALL_ROWS * budget else _FOR_SOME_ROWS * budget

    def search_end(self) -> float:
        """Return the ``time.time()`` at which the search has to end, as things stand."""
        if self._seconds_for[0] is not self.board.standing:
            self._seconds_for = (self.board.standing, self._seconds())
        end = self.setup.budget.end - self._seconds_for[1]
        return min(end, self._end_if_promoted) if self.is_promoting else end

    def allowance(self, winner: Candidate) -> Allowance:
        """Return how long the final model may take to predict, with that winner."""
        return allowance_for(self.setup, winner, len(self.board.admitted))

    def is_needlessly_slow(self, leader: Candidate) -> bool:
        """Tell whether a leader is very slow to predict, and not clearly ahead of a quick one.

        That is left to the user if there is a limit, or if the space is their own.
        """
        allowance, family = self.allowance(leader), self.setup.plan.families[leader.family]
        slowest = TIMING_TOLERANCE * allowance.if_scored
        if allowance.is_limit or not family.is_default or leader.predict_time <= slowest:
            return False
        others = (c for c in self.board.ranked() if c.number not in self.board.barred)
        quick = next((c for c in others if c.predict_time <= slowest), None)
        gain = quick and gain_over(leader, quick, self.setup.log.metrics.named, n_candidates=2)
        return bool(gain and gain.size < gain.noise)

    def promotion(self) -> Candidate | None:
        """Return the next promotion, if there is time to score it and to refit it."""
        budget, n_turns = self.setup.budget, self._n_turns()
        for origin, claim in self._to_promote():
            resource, costs = self.setup.resource_of(origin), self.costs[origin.family]
            fold, refit = costs.of_fold(origin).expected, costs.of_refit(origin)
            if origin.seconds:
                factor = _NETWORK_SHARE * claim**0.5 * budget.left / (n_turns * fold)
                candidate = origin.copy_without_fits(seconds=factor * fold, rival=None)
            else:
                factor = _PLANNED_SHARE * budget.left / (refit + n_turns * fold)
                factor = max(min(factor, self._max_factor(origin)), 1)  # time may have run out
                name = resource.parameter
                fixed = origin.fixed | {name: resource.for_refit(origin, factor)[name]}
                params = {k: v for k, v in origin.params.items() if k != name}
                candidate = origin.copy_without_fits(params=params, fixed=fixed)
            if factor >= MIN_FACTOR:
                self.promoted[len(self.setup.log.candidates)] = origin
                self._end_if_promoted = budget.end - budget.left + n_turns * factor * fold
                return candidate
        return None

    def _seconds(self) -> float:
        """Return the time to keep for all that follows the search."""
        leader, setup = self.board.leader, self.setup
        if leader is None or not setup.refit:
            return 0.0
        least, seconds = self.for_refit(leader), setup.budget.seconds
        wanted = least * (leader.steps.max_factor if leader.steps else 1)
        contenders = self._contenders()
        if setup.has_ensemble:
            for_members = sum(self._for_members(best, claim) for best, claim in contenders)
            wanted = (least + for_members) / setup.pool.n_workers
        for origin, _ in self._to_promote():
            costs = self.costs[origin.family]
            once = costs.of_refit(origin) + self._n_turns() * costs.of_fold(origin).expected
            if origin.seconds:  # a network can use any amount of time
                wanted = math.inf
            elif MIN_FACTOR * once <= setup.budget.left:
                wanted = max(wanted, self._max_factor(origin) * once)
        share = sum(claim * self.setup.resource_of(c).FINAL_SHARE for c, claim in contenders)
        share /= sum(claim for _, claim in contenders)
        picking = PICKING_SHARE * seconds if setup.has_ensemble else 0
        return max(min(wanted, share * seconds), least) + picking

    def _for_members(self, best: Candidate, claim: float) -> float:
        resource = self.setup.resource_of(best)
        # While nothing beats a plain model as given, other settings are the better use of time.
        n_refits = 0 if best.is_as_given and not resource.IS_RANDOM else resource.N_MEMBERS
        leader = self.board.leader or best
        whole = self.allowance(leader)
        allowance = claim * whole.seconds
        if best.family != leader.family:
            allowance = min(allowance, whole.beside(leader.predict_time))
        factor = resource.member_factor(best)
        n_members = allowance / resource.predict_time(best, factor)
        most = n_refits * resource.max_factor(best) / factor
        return min(n_members, most) * self.costs[best.family].of_longer_refit(best, factor)

    def _contenders(self) -> list[_Contender]:
        """Return one for each family that the final models may come from."""
        leader = self.board.leader
        if leader is None:
            return []
        claims = self.sharing.claims() if self.setup.has_ensemble else {leader.family: 1.0}
        contenders = []
        for family, claim in claims.items():
            ranked = self.board.ranked(family)
            has_resource = self.setup.resource_of(ranked[0]).parameter
            improvable = (c for c in ranked[:_N_TO_PROMOTE_FROM] if self._max_factor(c) > 1)
            best = next(improvable, ranked[0]) if has_resource else ranked[0]
            if claim >= _MIN_CLAIM or family == leader.family:
                contenders.append(_Contender(best, claim))
        return contenders

    def _to_promote(self) -> list[_Contender]:
        done = {origin.family for origin in self.promoted.values()}
        return [
            _Contender(best, claim)
            for best, claim in self._contenders()
            if self.setup.refit and best.family not in done and self._can_be_promoted(best)
        ]

    def _can_be_promoted(self, candidate: Candidate) -> bool:
        """An ensemble's members need no score, so there only a network is promoted."""
        has_resource = self.setup.resource_of(candidate).parameter and not self.setup.has_ensemble
        return self._max_factor(candidate) >= MIN_FACTOR and bool(candidate.seconds or has_resource)

    def _max_factor(self, candidate: Candidate) -> float:
        """Return the largest factor that may still pay, and that leaves it quick enough."""
        resource, most = self.setup.resource_of(candidate), math.inf
        if not candidate.seconds:
            allowance = self.allowance(self.board.leader or candidate)
            most = resource.factor_to_predict_in(candidate, allowance.if_scored)
        return min(resource.max_factor(candidate), most)

    def _n_turns(self) -> int:
        """Return how many fits in a row it takes to score a candidate."""
        return math.ceil(len(self.board.folds) / self.setup.pool.n_workers)
