"""How many rows, folds and seconds each candidate gets, in a search without a time budget."""

import math
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.proposing import Proposer
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.sharing import Sharing
from dmpsorh_tune.search.fitting import Task

_N_CARRIED_OVER = 3  # of the best stored candidates, when a search moves on to more rows
# Candidates without a score that show a metric or a fold to be at fault. Patience may lower it.
MIN_UNSCORED = 3
_MAX_UNSCORED = 10


class Allocator:
    """Every candidate gets every fold, with all its rows, for as long as that takes."""

    #: Whether samples are being fitted to tell how many rows there is time for.
    is_probing = False
    #: Whether some setting was not tried for lack of time.
    has_passed_over = False

    def __init__(self, setup: Setup) -> None:
        self.setup, self.log, self.budget = setup, setup.log, setup.budget
        self.board = self._make_board()
        self.sharing = Sharing(setup, self.board)
        #: Why each family that gets no more candidates gets none.
        self.left_out: dict[int, str] = {}
        self._carry_on()

    def _make_board(self) -> Leaderboard:
        return Leaderboard(self.setup, list(range(self.log.n_folds)), self.log.n_folds)

    def _carry_on(self) -> None:
        stored = self.log.candidates
        has_no_result = bool(stored) and not any(map(self.board.is_comparable, stored))
        self._most_candidates = max(self.budget.n_candidates, len(stored) + has_no_result)
        self.carry_over()
        for proposer in self.setup.proposers:
            proposer.start_with(int(min(self.setup.batch_size, self.budget.n_candidates)))

    def carry_over(self) -> None:
        """Try first the best of the stored candidates whose scores are not comparable."""
        stored, metric = self.log.candidates, self.log.metrics.named
        if any(c.fits and self.board.is_comparable(c) for c in stored):
            return
        scored = {c.number: c.mean_score(metric, [next(iter(c.fits))]) for c in stored if c.fits}
        best = sorted(
            (c for c in stored if math.isfinite(scored.get(c.number, math.nan)) and not c.dropped),
            key=lambda c: (-(c.n_rows or math.inf), -scored[c.number]),
        )
        given = {c.family: c for c in best if c.is_as_given}
        again = [c for c in best[:_N_CARRIED_OVER] if not c.is_as_given] + [*given.values()]
        for candidate in sorted(again, key=lambda c: (-(c.n_rows or math.inf), -scored[c.number])):
            anew = candidate.copy_without_fits(
                n_rows=None, seconds=None, rival=None, is_initial=True
            )
            self.setup.proposers[candidate.family].waiting.append(anew)

    @property
    def most_candidates(self) -> float:
        """The limit on the number of candidates."""
        return self._most_candidates

    @property
    def n_to_rule_out_chance(self) -> int:
        """How many candidates without a score are no longer bad luck."""
        return int(min(_MAX_UNSCORED, max(self.budget.patience, MIN_UNSCORED)))

    @property
    def improved_at(self) -> int:
        """How many candidates there were once the leader had been proposed."""
        return self.board.leader.number + 1 if self.board.leader else 0

    @property
    def give_up_at(self) -> float:
        """The ``time.time()`` after which running fits are not awaited."""
        return math.inf

    def next_probe(self) -> Task | None:
        """Return the next fit on a sample."""
        return None

    def take_probe(self, task: Task, fit: Fit | None) -> None:
        """Take its outcome."""

    def probed_fit(self, candidate: Candidate) -> Fit | None:
        """Return the probe that is also a new candidate's first fit, if there is one."""
        return None

    def with_time_left(self, families: list[int]) -> list[int]:
        """Return those of some families that may have time for a new candidate."""
        return families

    def first_cost(self, family: int) -> float:
        """Return a number by which the families that are quick to try come first."""
        return 0.0

    def spent(self, family: int, n_candidates: int) -> float:
        """Return the candidates or seconds that a family will have had after one more candidate."""
        return n_candidates + 1

    def propose(self, proposer: Proposer) -> Candidate | None:
        """Return a family's next candidate, if it has one that there is time for."""
        return proposer.propose(self.board.history(proposer.family.index))

    def promotion(self, *, is_search_over: bool) -> Candidate | None:
        """Return a good setting to be scored once more with more time, if that is due."""
        return None

    def use_spare_time(self, *, is_idle: bool) -> bool:
        """Find a use for time in which no new candidate fits. Tell whether there is one."""
        return False

    def with_extra_folds(self) -> list[Candidate]:
        """Return the candidates that are to get folds beyond those that all are ranked on."""
        return []

    def folds_for(self, candidate: Candidate) -> list[int]:
        """Return the folds that a candidate is to have, in their order."""
        return list(range(self.log.n_folds))

    def can_lose(self, candidate: Candidate) -> bool:
        """Tell whether a candidate may be dropped on its first folds."""
        return self.setup.racing and not candidate.is_as_given

    def has_time_for(self, candidate: Candidate, n_folds: int) -> bool:
        """Tell whether `n_folds` more folds of a candidate can end in time."""
        return True

    def limited(self, task: Task, candidate: Candidate) -> Task:
        """Return the task of a fold with its limits."""
        limit = self.setup.workload.predict_time_limit
        may_shrink = candidate.finds_steps or self.setup.resource_of(candidate).parameter
        return replace(
            task,
            shrink_to=limit if limit and may_shrink else math.inf,
        )

    def take(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        """Take note of a fit's time."""

    def settle_leader(self) -> None:
        """Keep a candidate from leading if there is no time left to refit it."""

    def settle(self) -> None:
        """Put the leaderboard in order for the results."""
