"""The third stage of a timed search: which fits to begin, and when to end them."""

import math
import statistics
import time
from collections import Counter
from dataclasses import replace

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.always_failing import MIN_UNSCORED
from dmpsorh_tune.search.engine.budget import PROMISED_SHARE
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.measuring import Measuring, Probes
from dmpsorh_tune.search.engine.proposing import Proposer
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.time_plan import Example, Problem, make_time_plan
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.training import Network
from dmpsorh_tune.search.workers import run

# These three are guesses. The search gives up after this many candidates, if none has a score.
_MAX_FAILURES = 30
# A family stops after this many proposals in a row that there was no time for.
_MAX_PASSED_OVER = 8
# The power of its cost by which a setting's promise is divided, at the start of the budget. One
# that takes 16 times as long must then promise twice as much.
_COST_WEIGHT = 0.25


class TimedAllocator(Allocator):
    """Follows the time plan, and begins no fit that would take the time of the check or refit."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # The last fold comes first, since it has a time series' newest rows. Tiny ones go last.
        sizes = [len(fold.test) for fold in setup.workload.folds]
        usual = statistics.median_high(sizes)
        order = sorted(range(len(sizes)), key=lambda fold: (sizes[fold] < usual / 2, -fold))
        self.board, self.n_to_rule_out_chance = Leaderboard(setup, order, 1), MIN_UNSCORED
        self.costs: list[Costs] = []
        #: For each family, the points that there was no time for. The tuner keeps away from them.
        self._passed_over: list[list[Floats]] = [[] for _ in setup.proposers]
        self._n_passed_over: Counter[int] = Counter()
        self._is_planned = False

    # Measuring and planning.

    def begin(self) -> None:
        """Measure the models, and choose the rows."""
        setup, board, stored = self.setup, self.board, self.log.candidates
        board.reset(board.order, self._stored_rows(), stored)
        all_probes = [
            Probes(setup, proposer.first_setting(board.history(index)), board.order[0])
            for index, proposer in enumerate(setup.proposers)
        ]
        run(setup.pool, measuring := Measuring(setup, all_probes))
        self.left_out = {p.candidate.family for p in all_probes if p not in measuring.done}

        n_train = all_probes[0].n_train
        n_rows = max(probes.rows_to_search_on() for probes in measuring.done)
        # Stored scores are given up only for twice the rows, or for whole folds.
        if board.leader and n_rows < min(2 * (board.n_rows or n_train), n_train):
            n_rows = board.n_rows or n_train
        board.reset(board.order, n_rows if n_rows < n_train else None, stored)
        self.costs = [Costs(setup, probes, n_rows) for probes in all_probes]
        super().begin()

        self._problem = Problem(
            self.budget,
            setup.pool.n_workers,
            self.log.n_folds,
            max(len(setup.workload.folds[board.order[0]].test), 1),
            setup.n_final_models,
            [family.resource for family in setup.plan.families],
            [probes.fitting.seconds_for(n_rows) for probes in all_probes],
        )
        self.plan = make_time_plan(self._problem, {})
        for candidate in filter(board.is_comparable, stored):
            for fit in candidate.fits.values():
                self.costs[candidate.family].learn(candidate, fit)
        self._plan_when_ready()

    def _stored_rows(self) -> int | None:
        """Return the largest sample on which a candidate has a score. None stands for all."""
        scored = [c for c in self.log.candidates if not all(f.raised for f in c.fits.values())]
        return max((c.n_rows for c in scored), key=lambda n: n or math.inf, default=None)

    def _plan_when_ready(self) -> None:
        """Make the plan once each model has been fitted as given and with one other setting."""
        if self._is_planned:
            return
        proposers = [p for p in self.setup.proposers if p.family.index not in self.left_out]
        ranked = sorted(self.board.ranked(), key=lambda c: not c.is_as_given)
        if len(ranked) < 2 * len(proposers):
            return
        examples = {
            c.family: Example(
                c,
                self.costs[c.family].of_fold(c),
                self.check_seconds(c),
                self.costs[c.family].of_refit(c),
            )
            for c in sorted(ranked, key=lambda c: (not c.is_as_given, self.board.score(c)))
        }
        self.plan, self._is_planned = make_time_plan(self._problem, examples), True
        self.board.require_folds(self.plan.n_folds)

    # The time that the check and the refit need.

    def baseline_for(self, candidate: Candidate) -> Candidate | None:
        """Return the best other model as given, which a winner has to hold up against."""
        given = (c for c in self.board.ranked() if c.is_as_given and c is not candidate)
        return next((c for c in given if c.number not in self.board.barred), None)

    def check_seconds(self, candidate: Candidate) -> float:
        """Return the time to check a candidate on one more fold, or 0 if it is to have no check."""
        baseline = self.baseline_for(candidate)
        has_spare_fold = len(self.board.folds) < len(self.board.order)
        if not (baseline and has_spare_fold) or callable(self.setup.refit):
            return 0.0
        seconds = []
        for one in (candidate, baseline):
            factor = self.setup.resource_of(one).least_factor(one)
            seconds.append(min(factor * self.costs[one.family].of_fold(one), self.max_seconds(one)))
        return sum(seconds) if self.setup.pool.n_workers == 1 else max(seconds)

    def _kept_for(self, candidate: Candidate | None, *, with_check: bool = True) -> float:
        """Return the time that has to follow the search if a candidate wins it."""
        if candidate is None:
            return 0.0
        refit = self.costs[candidate.family].to_keep_for_refit(candidate)
        return refit + (self.check_seconds(candidate) if with_check else 0)

    def _end_for(self, candidate: Candidate) -> float:
        """Return the ``time.time()`` by which a candidate's fits have to be over.

        The model as given and the user's initial settings are tried even if that costs the check.
        """
        is_wanted = candidate.is_as_given or candidate.is_initial
        winners = [self.board.leader]
        if not self.setup.can_be_cut(candidate):
            winners.append(candidate)
        end = self.budget.end - max(self._kept_for(c, with_check=not is_wanted) for c in winners)
        return end if is_wanted else min(end, self.plan.search_end)

    # Candidates.

    def with_time_left(self, families: list[int]) -> list[int]:
        if not self.board.leader:
            n_failed = sum(map(self.board.has_failed, self.board.admitted))
            if n_failed >= _MAX_FAILURES:
                self.most_candidates = len(self.log.candidates)
        return [family for family in families if self._n_passed_over[family] < _MAX_PASSED_OVER]

    def spent(self, family: int, n_candidates: int) -> float:
        return self.costs[family].spent + sum(self.costs[family].probes.with_scoring.seconds)

    def propose(self, proposer: Proposer) -> Candidate | None:
        family = proposer.family.index
        model = self.costs[family].model
        # Each proposal that was too slow makes the next one mind its cost more.
        weight = _COST_WEIGHT * (
            self.budget.left / self.budget.seconds + self._n_passed_over[family]
        )
        history = self.board.history(family, self._passed_over[family])
        handicap = (lambda points: weight * model.log_seconds(points)) if model else None
        if (candidate := proposer.propose(history, handicap)) is None:
            return None
        self._make_quick(candidate)
        if self.probed_fit(candidate) or self.has_time_for(candidate, len(self.board.folds)):
            self._n_passed_over[family] = 0
            return candidate
        self._passed_over[family] += proposer.family.points(candidate)
        self._n_passed_over[family] += 1
        self.has_passed_over = True
        if time.time() > self.plan.search_end and not proposer.has_given_settings_left:
            self._n_passed_over[family] = _MAX_PASSED_OVER
        return None

    def _make_quick(self, candidate: Candidate) -> None:
        """Give a candidate the plan's rows, and its learning rate, trees or seconds."""
        family = self.setup.plan.families[candidate.family]
        candidate.n_rows = self.board.n_rows
        trainer = candidate.finds_steps and family.early_stopping.finder(candidate.fit_setting)
        is_exempt = candidate.is_as_given and not family.resource.APPLIES_TO_GIVEN
        if isinstance(trainer, Network):
            candidate.seconds = self.plan.network_seconds
        elif not is_exempt and family.resource.parameter not in candidate.params:
            candidate.fixed = candidate.fixed | self.plan.quick_settings[family.index]

    def probed_fit(self, candidate: Candidate) -> Fit | None:
        probes = self.costs[candidate.family].probes
        is_probed = candidate.is_as_given and probes.candidate.is_as_given
        return probes.fits.get(candidate.n_rows or 0) if is_probed else None

    def can_lose(self, candidate: Candidate) -> bool:
        return not (candidate.is_as_given or self.board.is_complete(candidate))

    def has_time_for(self, candidate: Candidate, n_folds: int) -> bool:
        has_model = any(c.fits and self.board.is_comparable(c) for c in self.log.candidates)
        if not (has_model or self.setup.pool.n_running):
            return True  # some model has to be returned, however late
        seconds = candidate.seconds or self.costs[candidate.family].of_fold(candidate)
        if self.setup.can_be_cut(candidate):
            # A fit that can be cut short is worth starting if half of its steps fit.
            seconds = min(seconds, self.max_seconds(candidate)) / 2
        n_turns = math.ceil(n_folds / self.setup.pool.n_workers)
        is_in_time = time.time() + n_turns * seconds <= self._end_for(candidate)
        return is_in_time and seconds <= self.budget.longest_fit

    # Fits.

    def max_seconds(self, candidate: Candidate) -> float:
        """Return the time after which a fit is ended, which is never if it has no steps."""
        if not self.setup.can_be_cut(candidate):
            return math.inf
        seconds = candidate.seconds or self.plan.longest_fit
        if _has_own_steps(candidate):
            seconds = PROMISED_SHARE * self.budget.seconds / len(self.costs)
        return min(seconds, self.budget.longest_planned_fit)

    def limited(self, task: Task, candidate: Candidate) -> Task:
        setup = self.setup
        # Sending every model back from another process is worth it only for an ensemble.
        is_cheap_to_keep = setup.pool.n_workers == 1 or setup.has_ensemble
        return replace(
            super().limited(task, candidate),
            end_by=Deadline(self._end_for(candidate)),
            max_seconds=self.max_seconds(candidate),
            needs_all_steps=_has_own_steps(candidate),
            keep_model=task.fold == self.board.order[0] and is_cheap_to_keep,
        )

    @property
    def give_up_at(self) -> float:
        if (leader := self.board.leader) is None:
            return math.inf
        has_baseline = leader.is_as_given or self.baseline_for(leader)
        end = self.budget.end - self._kept_for(leader)
        return (min(end, self.plan.search_end) if has_baseline else end) + self.budget.tolerance

    def take(self, candidate: Candidate, fit: Fit) -> None:
        costs = self.costs[candidate.family]
        costs.spent += self.setup.seconds_of(fit)
        if len(candidate.fits) == 1:
            costs.learn(candidate, fit)
        self._n_passed_over.clear()
        self._plan_when_ready()

    def settle(self) -> None:
        """Rank on the folds that there was time for, and let none win that cannot be refitted."""
        board = self.board
        if not board.leader:
            board.require_folds(1)
        if not board.leader:
            board.reset(board.order, self._stored_rows(), self.log.candidates)
        elif self.costs:
            in_time = (c for c in board.ranked() if self._can_be_refitted(c))
            board.bar_all_above(next(in_time, board.leader), "time_budget")

    def _can_be_refitted(self, candidate: Candidate) -> bool:
        """Rows come before time, so the model as given is refitted even if that is late."""
        costs = self.costs[candidate.family]
        if candidate.is_as_given or self.setup.can_be_cut(candidate) or not costs.gets_all_rows:
            return True
        return costs.to_keep_for_refit(candidate) <= self.budget.left + self.budget.tolerance


def _has_own_steps(candidate: Candidate) -> bool:
    """Tell whether it is the model as given, with the very rounds that its user would fit."""
    return candidate.is_as_given and not (candidate.finds_steps or candidate.fixed)
