"""Spending a time budget: how many rows, folds and seconds each candidate gets."""

import math
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.allocator import MIN_UNSCORED, Allocator
from dmpsorh_tune.search.engine.costs import Costs, Rows
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.proposing import Proposer
from dmpsorh_tune.search.engine.reserve import Reserve
from dmpsorh_tune.search.engine.sampling import Sampling
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.training import Network
from dmpsorh_tune.tuning.costs import SHORTEST
from dmpsorh_tune.tuning.space import is_unused

# Where the clock sets a resource, fits are made quick enough for 28 candidates to fill the budget.
_CANDIDATES_AIMED_AT = 28
_USUAL_SEARCH_SHARE = 0.42  # of the budget. A search that has more makes its fits slower
_N_FOR_TYPICAL_COST = 3  # the best candidates, whose cost stands for that of those to come
_N_EARLY = 30  # only the first candidates are looked through, which keeps a long search quick

# A fold is added while it leaves time for 8 candidates, if too few rows are scored without it.
_MIN_CANDIDATES_FOR_NEEDED_FOLD = 8
_MIN_CANDIDATES_FOR_SPARE_FOLD = 30  # the same once enough rows are scored
_N_BEFORE_MORE_FOLDS = 3  # candidates of each family, which tell what a fit costs
_COMPARED_ON_NEW_FOLD = 4  # a fold is added only if there is time for four candidates to have it
_NO_RACE_FROM = 40  # candidates. With time for these on every fold, none needs to be dropped
_N_WITH_PARTS = 2  # a fit that is about as good as the best two is scored on parts of its rows too

# The longest fits, as shares of the time that a family may count on.
_LONGEST_FIT = 0.15
_LONGEST_AS_GIVEN = 0.34  # a third is promised
_LONGEST_INITIAL = 0.28  # the first of the initial_params is as likely a winner as any
_BEFORE_REFIT = 0.417  # of the time that is left. The refit of such a fit needs the rest
_LONGER_THAN_LEADER = 2.5  # a model that cannot be cut short may always take this multiple
_TO_CATCH_UP = 1.2  # a fit in steps always gets this multiple of the leader's, or it could not win
_ENOUGH_EPOCHS = 20  # to compare networks by

_MAX_FAILURES = 30  # the search gives up after these, if no candidate has a score
_MAX_PASSED_OVER = 8  # proposals in a row that there is no time for, after which a family stops
_MAX_HALVINGS = 3  # of the distance from a proposal that is too slow to the best setting
_COST_WEIGHT = 0.25  # at first, a setting that takes 16 times as long must promise twice as much


class TimedAllocator(Allocator):
    """Measures before it plans, and keeps back the time of the final models."""

    def _make_board(self) -> Leaderboard:
        """The last fold comes first, since it has a time series' newest rows. Tiny ones go last."""
        sizes = [len(fold.test) for fold in self.setup.workload.folds]
        usual = statistics.median_high(sizes)
        order = sorted(range(len(sizes)), key=lambda fold: (sizes[fold] < usual / 2, -fold))
        return Leaderboard(self.setup, order, 1)

    def _carry_on(self) -> None:
        setup, board, stored = self.setup, self.board, self.log.candidates
        self.rows = Rows.of(setup.workload, board.order[0])
        self.costs = [Costs(family, setup.workload, self.rows) for family in setup.plan.families]
        self.reserve = Reserve(setup, board, self.costs, self.sharing)
        #: The seconds that one family may count on. Several must leave room for each other.
        self._own_seconds = self.budget.seconds * min(2 / len(self.costs), 1)
        self._sampling = Sampling(self, self.costs, self._own_seconds)
        #: Points that were proposed and not run. The tuner keeps away from them.
        self._passed_over: list[list[Floats]] = [[] for _ in self.costs]
        self._n_passed_over: Counter[int] = Counter()
        self._uses_all_folds = False
        for candidate in stored:
            for fold, fit in candidate.fits.items():
                self.take(candidate, fold, fit)
        board.reset(board.order, self._sampling.most_rows(), stored)
        for family, costs in zip(setup.plan.families, self.costs, strict=True):
            costs.spent = 0.0
            if family.tries_as_given and not (board.ranked(family.index) and board.n_rows is None):
                self._sampling.probe(family.as_given())

    # Rows.

    @property
    def is_probing(self) -> bool:  # type: ignore[override]
        return bool(self._sampling.under_way)

    def next_probe(self) -> Task | None:
        return self._sampling.next_task()

    def take_probe(self, task: Task, fit: Fit | None) -> None:
        self._sampling.take(task, fit)

    def probed_fit(self, candidate: Candidate) -> Fit | None:
        return self._sampling.first_fit(candidate)

    # Candidates.

    @property
    def most_candidates(self) -> float:
        n_failed = 0 if self.board.leader else sum(map(self.board.has_failed, self.board.admitted))
        return len(self.log.candidates) if n_failed >= _MAX_FAILURES else math.inf

    @property
    def n_to_rule_out_chance(self) -> int:
        return MIN_UNSCORED

    @property
    def improved_at(self) -> int:
        """A promotion is no new setting, and so is no reason to go on."""
        leader = self.board.leader
        origin = leader and self.reserve.promoted.get(leader.number)
        return origin.number + 1 if origin else super().improved_at

    @property
    def has_passed_over(self) -> bool:  # type: ignore[override]
        return any(self._passed_over)

    def with_time_left(self, families: list[int]) -> list[int]:
        has_begun = any(c.fits for c in self.log.candidates if self.board.is_comparable(c))
        is_first = not has_begun and not self.setup.pool.n_running
        if self.is_probing:
            return []
        if time.time() >= self.reserve.search_end() and not is_first:
            # However long the initial settings took, they are compared with the model as given.
            families = [f for f in families if self.setup.proposers[f].is_next_as_given]
        return [family for family in families if self._n_passed_over[family] < _MAX_PASSED_OVER]

    def first_cost(self, family: int) -> float:
        costs = self.costs[family]
        first_step = costs.growth.expected(self.rows.n_train) if costs.growth.sizes else 0.0
        return costs.typical() or first_step

    def spent(self, family: int, n_candidates: int) -> float:
        return self.costs[family].spent * (1 + 1 / max(n_candidates, 1))

    def propose(self, proposer: Proposer) -> Candidate | None:
        family, costs = proposer.family, self.costs[proposer.family.index]
        model, weight = costs.model, _COST_WEIGHT * self.budget.left / self.budget.seconds
        history = self.board.history(family.index, self._passed_over[family.index])
        candidate = proposer.propose(
            history, (lambda x: weight * model.log_seconds(x)) if model else None
        )
        if candidate is None:
            return None
        if not costs.is_known and self.rows.can_sample and not self._sampling.has_probed(candidate):
            proposer.waiting.insert(0, candidate)
            self._sampling.probe(candidate)
            return None
        self._give_time(candidate)
        is_first = not self.board.leader and not self.setup.pool.n_running
        for nearer in self._ever_nearer(candidate):
            if is_first or self._can_afford(nearer):
                self._n_passed_over[family.index] = 0
                return nearer
        self._passed_over[family.index] += family.points(candidate)
        self._n_passed_over[family.index] += 1
        return None

    def _give_time(self, candidate: Candidate) -> None:
        """Set a candidate's rows, and what makes it quick: its rate, its trees or its seconds."""
        family, costs = self.setup.plan.families[candidate.family], self.costs[candidate.family]
        candidate.n_rows = self.board.n_rows
        n_fits: float = _CANDIDATES_AIMED_AT * self._folds_for_enough_rows()
        searching = max(self.reserve.search_end() - self.budget.start, 0)
        # A network's fits must be equally long to be compared. Others use the time that there is.
        if family.resource.parameter and len(self.board.ranked()) >= _N_FOR_TYPICAL_COST:
            n_fits *= min(_USUAL_SEARCH_SHARE * self.budget.seconds / max(searching, SHORTEST), 1)
        seconds = self.budget.seconds * self.setup.pool.n_workers / n_fits
        trainer = candidate.finds_steps and family.early_stopping.finder(candidate.fit_setting)
        if isinstance(trainer, Network):
            # Enough epochs on one fold say more than a few on each of several.
            epoch = costs.growth.expected(self.rows.n_train) if costs.growth.sizes else 0.0
            on_one_fold = seconds * self._folds_for_enough_rows()
            seconds = max(seconds, min(_ENOUGH_EPOCHS * epoch, on_one_fold))
            candidate.seconds = min(seconds, _LONGEST_FIT * self._own_seconds)
        elif not candidate.is_as_given and family.resource.parameter not in candidate.params:
            typical = (costs.typical() or seconds) * costs.share_of_fold(candidate)
            tried = [c for c in self.log.candidates[:_N_EARLY] if c.family == family.index]
            quick = family.resource.for_search(seconds / typical, tried)
            candidate.fixed = candidate.fixed | quick

    def _ever_nearer(self, candidate: Candidate) -> Iterator[Candidate]:
        """Yield a candidate, and then new ones that halve its distance from its family's best."""
        yield candidate
        family = self.setup.plan.families[candidate.family]
        ranked = self.board.ranked(candidate.family)
        if not ranked or candidate.is_as_given or candidate.is_initial:
            return
        alternatives, tried = family.alternatives, self.board.history(family.index).regions()
        position, anchor = family.nearest_point(candidate), family.nearest_point(ranked[0])
        is_kept = alternatives.space.box.unordered | is_unused(anchor)
        for _ in range(_MAX_HALVINGS):
            position = np.where(is_kept, position, (position + anchor) / 2)
            nearer = replace(candidate, params=alternatives.decode(position).params)
            if len(tried.pairs(family.nearest_point(nearer)[None])[0]) == 0:
                yield nearer

    def _can_afford(self, candidate: Candidate) -> bool:
        costs, leader = self.costs[candidate.family], self.board.leader
        n_folds = len(self.board.folds)
        if not self.has_time_for(candidate, n_folds):
            return False
        if costs.can_be_cut(candidate) or not costs.is_known:
            return True
        cost, left = costs.of_fold(candidate), self.budget.left
        # It must be possible to refit it too, unless none can have all the rows.
        if n_folds * cost.expected + (0 if candidate.n_rows else costs.of_refit(candidate)) > left:
            return False
        if candidate.is_as_given or candidate.is_initial:
            return True
        longest = _LONGEST_FIT * self._own_seconds
        for best in self.board.ranked(candidate.family)[:1]:
            longest = max(longest, _LONGER_THAN_LEADER * costs.of_fold(best).expected)
        at_worst = cost.at_worst + (self.reserve.for_refit(leader) if leader else 0)
        return cost.expected <= min(longest, self.budget.longest_fit) and at_worst <= left

    def promotion(self, *, is_search_over: bool) -> Candidate | None:
        is_stuck = not self.with_time_left(
            [p.family.index for p in self.setup.proposers if not p.is_exhausted]
        )
        return self.reserve.promotion() if is_search_over or is_stuck else None

    # Folds.

    def use_spare_time(self, *, is_idle: bool) -> bool:
        if self._uses_all_folds or not is_idle:
            return False
        is_exhausted = all(proposer.is_exhausted for proposer in self.setup.proposers)
        # An ensemble has a better use for it, and needs many candidates with the same folds.
        self._uses_all_folds = is_exhausted or not self.setup.has_ensemble
        return self._uses_all_folds

    def with_extra_folds(self) -> list[Candidate]:
        """The leader goes first to each further fold, so that no other leads by having it alone.

        Without a leader, the first failures get every fold, to tell whether a fold is at fault.
        """
        board = self.board
        if board.leader:
            is_due = len(board.folds) < min(self._n_folds_wanted(), len(board.order))
            n_fits = min(len(board.ranked()), _COMPARED_ON_NEW_FOLD)
            is_due = is_due and self.has_time_for(board.leader, n_fits)
            # A promotion is sized to the folds that there are, and the rest is for its refit.
            return [board.leader] if is_due and not self.reserve.promoted else []
        failed = [c for c in board.admitted if board.has_failed(c)]
        is_last = all(proposer.is_exhausted for proposer in self.setup.proposers)
        return failed[:MIN_UNSCORED] if len(failed) >= MIN_UNSCORED or is_last else []

    def folds_for(self, candidate: Candidate) -> list[int]:
        board = self.board
        if board.has_failed(candidate):
            return board.order
        return board.order[: len(board.folds) + (candidate is board.leader)]

    def can_lose(self, candidate: Candidate) -> bool:
        is_exempt = candidate.is_as_given or candidate.number in self.reserve.promoted
        is_ample = self._n_fits() / self._n_folds_wanted() >= _NO_RACE_FROM
        is_new = not self.board.is_complete(candidate)
        return is_new and not is_exempt and (self.setup.racing or not is_ample)

    def has_time_for(self, candidate: Candidate, n_folds: int) -> bool:
        costs = self.costs[candidate.family]
        if candidate.number in self.reserve.promoted:
            return self.budget.left > 0
        if not self.board.leader and not candidate.fits and not self.setup.pool.n_running:
            return True
        seconds = n_folds * (candidate.seconds or costs.of_fold(candidate).expected)
        if not candidate.fits and costs.can_be_cut(candidate):  # half its steps say most
            seconds = min(seconds, n_folds * self._longest(candidate)) / 2
        return seconds <= self._end_for(candidate) - time.time()

    def _n_fits(self) -> float:
        """Return how many fits like the best ones the search has time for."""
        best = self.board.ranked()[:_N_FOR_TYPICAL_COST]
        if len(self.costs) > 1:
            best = [c for f in self.sharing.claims() for c in self.board.ranked(f)[:1]]
        seconds = [self.costs[c.family].of_fold(c).expected for c in best]
        searching = self.reserve.search_end() - self.budget.start
        return searching * self.setup.pool.n_workers / statistics.mean(seconds) if best else 0.0

    def _n_folds_wanted(self) -> int:
        if self._uses_all_folds:
            return self.log.n_folds
        n_begun = sum(bool(c.fits) for c in self.log.candidates[:_N_EARLY])
        if n_begun < _N_BEFORE_MORE_FOLDS * (len(self.costs) - len(self.left_out)):
            return 1
        n_fits = self._n_fits()
        needed = min(self._folds_for_enough_rows(), n_fits // _MIN_CANDIDATES_FOR_NEEDED_FOLD)
        spare = n_fits // _MIN_CANDIDATES_FOR_SPARE_FOLD
        return int(min(max(needed, spare, 1), self.log.n_folds))

    def _folds_for_enough_rows(self) -> int:
        enough = min(family.resource.ENOUGH_ROWS for family in self.setup.plan.families)
        n_test = len(self.setup.workload.folds[self.board.order[0]].test)
        return min(max(round(enough / max(n_test, 1)), 1), self.log.n_folds)

    # Fits.

    def limited(self, task: Task, candidate: Candidate) -> Task:
        setup, is_first = self.setup, task.fold == self.board.order[0]
        return replace(
            super().limited(task, candidate),
            end_by=Deadline(self._end_for(candidate)),
            max_seconds=self._longest(candidate),
            needs_all_steps=candidate.is_as_given
            and not (candidate.finds_steps or candidate.fixed),
            # Sending every model back from another process is worth it only for an ensemble.
            keep_model=is_first and (setup.pool.n_workers == 1 or setup.has_ensemble),
        )

    def _end_for(self, candidate: Candidate) -> float:
        """The model as given and promotions may use the time kept for better final models."""
        leader = self.board.leader
        if leader and candidate.is_as_given and not candidate.fits:  # no winner may go unchecked
            return self.budget.end - min(map(self.reserve.for_refit, (leader, candidate)))
        if leader and (candidate.is_as_given or candidate.number in self.reserve.promoted):
            return self.budget.end - self.reserve.for_refit(leader)
        return self.reserve.search_end()

    def _longest(self, candidate: Candidate) -> float:
        """Return the seconds after which a fit in steps is ended. Its refit takes a bit longer."""
        share = _BEFORE_REFIT if self.setup.refit else 1
        longest = min(share * self.budget.left, self.budget.longest_fit)
        if candidate.seconds or candidate.number in self.reserve.promoted:
            return min(candidate.seconds or math.inf, longest)
        if candidate.is_as_given:
            return min(longest, _LONGEST_AS_GIVEN * self.budget.seconds / len(self.costs))
        if candidate.is_initial and candidate.number == 0:
            return min(longest, _LONGEST_INITIAL * self._own_seconds)
        costs, best = self.costs[candidate.family], self.board.ranked(candidate.family)[:1]
        to_catch_up = [
            _TO_CATCH_UP * costs.of_fold(c).at_worst
            for c in best
            if not (c.steps and c.steps.was_cut)
        ]
        return min(longest, max([_LONGEST_FIT * self._own_seconds, *to_catch_up]))

    @property
    def give_up_at(self) -> float:
        leader = self.board.leader
        if leader is None or self.is_probing:
            return math.inf
        return self.budget.end - self.reserve.for_refit(leader) + self.budget.tolerance / 2

    def take(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        self.costs[candidate.family].add(candidate, fold, fit)
        self._n_passed_over.clear()

    def settle_leader(self) -> None:
        """The final model is to have all the rows if the model as given can have them."""
        board, left = self.board, max(self.budget.left, 0) + self.budget.tolerance / 2
        while (leader := board.leader) and self.reserve.is_needlessly_slow(leader):
            board.bar(leader, "slow")

        def is_in_time(candidate: Candidate) -> bool:
            costs = self.costs[candidate.family]
            return costs.can_be_cut(candidate) or costs.of_refit(candidate) <= left

        while self.setup.refit and (leader := board.leader) and not is_in_time(leader):
            given = [c for c in board.ranked() if c.is_as_given and c.number not in board.barred]
            if not any(map(is_in_time, given)):
                return
            board.bar(leader, "time_budget")

    def settle(self) -> None:
        if not self.board.leader:
            self.board.reset(self.board.order, self._sampling.most_rows(), self.log.candidates)
        self.settle_leader()
