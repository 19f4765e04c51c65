"""The third stage of a timed search: which fits to begin, and when to end them."""

import math
import statistics
import time
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.allocator import MAX_PASSED_OVER, Allocator
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.measuring import Measuring, Probes
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.time_plan import make_time_plan
from dmpsorh_tune.search.families import KnownCost, Trees
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.training import Network
from dmpsorh_tune.search.workers import run


class TimedAllocator(Allocator):
    """Follows the time plan, and begins no fit that would take the time of the check or refit."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # The last fold comes first, since it has a time series' newest rows. Tiny ones go last.
        sizes = [len(fold.test) for fold in setup.workload.folds]
        usual = statistics.median_high(sizes)
        order = sorted(range(len(sizes)), key=lambda fold: (sizes[fold] < usual / 2, -fold))
        self.board = Leaderboard(setup, order, 1)
        self.board.reset(order, None, self.log.candidates)
        self.costs: list[Costs] = []

    # Measuring and planning.

    def begin(self) -> None:
        """Measure the models, and choose the rows. Stored scores of whole folds are kept."""
        setup, board = self.setup, self.board
        models = [Probes(setup, family, board.order[0]) for family in setup.families]
        run(setup.pool, measuring := Measuring(setup, models))
        self.left_out = {f for f, probes in enumerate(models) if probes not in measuring.done}
        n_rows = models[0].n_train
        if not board.leader:
            n_rows = max(probes.rows_to_search_on() for probes in measuring.done)
        board.reset(board.order, n_rows if n_rows < models[0].n_train else None, board.admitted)
        self.costs = [Costs(setup, f, models[f.index], n_rows) for f in setup.families]
        self.seconds_spent = [probes.with_scoring.seconds_for(n_rows) for probes in models]
        self.probe_fits = {family: probes.fits.get(n_rows) for family, probes in enumerate(models)}
        self._make_plan()
        super().begin()

    def _make_plan(self) -> None:
        """Make the plan, if each model has a score as given and one when tuned.

        Until then the plan holds only default values, with which those candidates are fitted.
        """
        self._is_planned = len(self.board.ranked()) >= 2 * (len(self.costs) - len(self.left_out))
        known_costs = []
        for family, costs in enumerate(self.costs):
            own = self.board.ranked(family) if self._is_planned else []
            example = min(own, key=lambda candidate: candidate.is_as_given, default=None)
            seconds = costs.of_fold(example) if example else 0.0
            known_costs.append(KnownCost(costs.first_step, example, seconds))
        self.plan = make_time_plan(self.setup, known_costs)
        self.board.limit_folds(self.plan.n_folds)

    # The time that the check and the refit need.

    def baseline_for(self, candidate: Candidate) -> Candidate | None:
        """Return the best other model as given, which a winner has to hold up against."""
        others = (c for c in self.board.eligible() if c is not candidate)
        return next((c for c in others if c.is_as_given), None)

    def check_seconds(self, candidate: Candidate) -> float:
        """Return the time to check a candidate on one more fold, or 0 if it is to have no check."""
        baseline = self.baseline_for(candidate)
        if not baseline or self.board.folds == self.board.order or callable(self.setup.refit):
            return 0.0
        seconds = 0.0
        for one in (candidate, baseline):
            factor = self.setup.resource_of(one).least_factor(one)
            seconds += min(factor * self.costs[one.family].of_fold(one), self.max_seconds(one))
        return seconds / min(self.setup.pool.n_workers, 2)

    def _end_for(self, candidate: Candidate) -> float:
        """Return the ``time.time()`` by which a candidate's fits have to be over.

        What is left must be enough to check and to refit it or the leader, whichever wins. But the
        model as given and the user's initial settings are tried even if that costs the check.
        """
        is_wanted, leader = candidate.is_as_given or candidate.is_initial, self.board.leader
        # While the model as given leads, the time for a longer refit has no better use.
        is_spare = leader and _has_own_steps(leader) and not self.setup.has_ensemble
        end = self.budget.end if is_wanted or is_spare else self.plan.search_end
        for winner in filter(None, [leader, candidate]):
            refit = self.costs[winner.family].to_keep_for_refit(winner)
            check = 0 if is_wanted else self.check_seconds(winner)
            end = min(end, self.budget.end - refit - check)
        return end

    # What the scheduler asks.

    def accepts(self, candidate: Candidate) -> bool:
        family = self.setup.families[candidate.family]
        candidate.n_rows = self.board.n_rows
        trainer = candidate.finds_steps and family.early_stopping.finder(candidate.fit_setting)
        is_exempt = candidate.is_as_given and not isinstance(family.resource, Trees)
        if isinstance(trainer, Network):
            candidate.seconds = self.plan.network_seconds
        elif not is_exempt and family.resource.parameter not in candidate.params:
            candidate.fixed = candidate.fixed | self.plan.quick_settings[family.index]
        if self.has_time_for(candidate, len(self.board.folds)):
            return True
        self.passed_over[family.index] += family.points(candidate)
        is_over = time.time() > self.plan.search_end and not candidate.is_initial
        self.n_passed_over[family.index] += MAX_PASSED_OVER if is_over else 1
        return False

    def has_time_for(self, candidate: Candidate, n_folds: int) -> bool:
        if not (self.board.leader or self._is_planned or self.setup.pool.n_running):
            return True  # some model has to be returned, however late
        costs = self.costs[candidate.family]
        seconds = candidate.seconds or costs.of_fold(candidate)
        if costs.can_be_cut:
            # A fit that can be cut short needs its first step, and half of any time that is known.
            seconds = max(seconds / 2, costs.first_step)
        n_turns = math.ceil(n_folds / self.setup.pool.n_workers)
        return time.time() + n_turns * seconds <= self._end_for(candidate)

    def max_seconds(self, candidate: Candidate) -> float:
        """Return the time after which a fit is ended, which is never if it has no steps."""
        if not (candidate.finds_steps or self.costs[candidate.family].can_be_cut):
            return math.inf
        seconds = candidate.seconds or self.plan.longest_fit
        if _has_own_steps(candidate):
            seconds = self.budget.promised
        return min(seconds, self.budget.longest_planned_fit)

    def limited(self, task: Task, candidate: Candidate) -> Task:
        task = replace(super().limited(task, candidate), max_seconds=self.max_seconds(candidate))
        if not _has_own_steps(candidate):
            return replace(task, end_by=Deadline(self._end_for(candidate)))
        # Every candidate is compared with the model as given, so a late start does not cut it
        # short. In a list, where several may be slow, each leaves as long again for its refit.
        seconds = self.budget.left / 2 if len(self.costs) > 1 else math.inf
        return replace(task, end_by=Deadline.after(seconds), needs_all_steps=True)

    @property
    def give_up_at(self) -> float:
        if (leader := self.board.leader) is None:
            return math.inf
        refit = self.costs[leader.family].to_keep_for_refit(leader)
        return self.budget.end - refit - self.check_seconds(leader)

    def take(self, candidate: Candidate, fit: Fit) -> None:
        self.seconds_spent[candidate.family] += self.setup.seconds_of(fit)
        self.costs[candidate.family].learn(candidate, fit)
        self.n_passed_over.clear()
        self._bar_slow_leaders()
        if not self._is_planned:
            self._make_plan()

    def settle(self) -> None:
        """Rank on the folds that there was time for, and on none that a model as given lacks.

        Otherwise a quick, poor candidate could win only because it has more folds.
        """
        self.board.limit_folds(1)
        for fewer in reversed(range(1, len(self.board.folds))):
            if any(c.is_as_given and c.fits for c in self.board.incomplete()):
                self.board.limit_folds(1, fewer)
        self._bar_slow_leaders()

    def _bar_slow_leaders(self) -> None:
        """Let none lead that cannot be checked and refitted, or it would hold up the search."""
        left = self.budget.left + self.budget.tolerance
        for candidate in self.board.ranked() if self.costs else []:
            seconds = self.costs[candidate.family].to_keep_for_refit(candidate)
            seconds += 0 if candidate.is_initial else self.check_seconds(candidate)
            # Rows come before time, so the model as given is refitted even if that is late.
            if candidate.is_as_given or seconds <= left:
                self.board.bar_all_above(candidate, "time_budget")
                return


def _has_own_steps(candidate: Candidate) -> bool:
    """Tell whether it is the model as given, with the very rounds that its user would fit."""
    return candidate.is_as_given and not (candidate.finds_steps or candidate.fixed)
