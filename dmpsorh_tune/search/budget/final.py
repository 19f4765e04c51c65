"""The last part of the time: the winner on all the rows, and an ensemble's members."""

import math
import time
import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dmpsorh_tune.search.budget.clock import Clock
from dmpsorh_tune.search.budget.leaderboard import Leaderboard
from dmpsorh_tune.search.budget.members import MemberFits
from dmpsorh_tune.search.budget.timing import Timing
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.ensemble import FinalModels, Member, Pick, assemble, fold_models_help
from dmpsorh_tune.search.fitting import Task, smallest_sample
from dmpsorh_tune.search.running import Setup

_N_KEPT, _N_PICKS = 10, 6
#: The share of the budget that the final fits may have, by what turns their time into quality.
_FINAL_SHARE = {"learning_rate": 0.58, "trees": 0.7, None: 0.4}
#: That of the winner's refit alone: if it then has all the rows, and if it cannot have those.
_FOR_ALL_ROWS, _FOR_SOME_ROWS = 0.85, 0.58
_FOR_PICKING = 0.03
#: The winner's refit has this share of the budget however late it begins. A quick one would
#: otherwise lose its rounds or its rows to any small delay.
_GRACE = 0.05
_USUAL_N_MEMBERS = 3
_CUT_RATHER_THAN_SAMPLED = 1.5  # times the time that is left
_WORTH_POLISHING = 1.4  # times the work


class FoldModel(NamedTuple):
    """A candidate's model of the first fold that it was given."""

    fold: int
    model: Any


@dataclass
class FinalFits:
    """Says how much time the final models want, and then fits them."""

    setup: Setup
    timing: Timing
    clock: Clock

    def __post_init__(self) -> None:
        self._fold_models: dict[int, FoldModel] = {}
        self._with_predictions = {candidate.number for candidate in self.setup.log.candidates}
        self._refit_rows: int | None = None
        self._members = MemberFits(self.setup, self.timing, self.clock)

    def keep_best(self, candidate: Candidate, fold: int, fit: Fit, board: Leaderboard) -> None:
        """Keep a fit's model and predictions for as long as its candidate is among the best."""
        if fit.model is not None:
            self._fold_models[candidate.number] = FoldModel(fold, fit.model)
        self._with_predictions.add(candidate.number)
        is_ensemble = self.setup.max_models > 1
        kept = {c.number for c in board.best(_N_KEPT if is_ensemble else 1)}
        if len(board.folds) > 1:  # some are still on their way
            unfinished = np.flatnonzero((board.depths > 0) & (board.depths < len(board.folds)))
            kept |= {*unfinished[-_N_KEPT:].tolist()}
        for number in self._with_predictions - kept:
            self.setup.log.candidates[number].forget_predictions()
            self._fold_models.pop(number, None)
        self._with_predictions &= kept

    def least_seconds(self, leader: Candidate) -> float:
        """Return the time to keep for the leader's refit alone."""
        if not self.setup.refit:
            return 0.0
        seconds, budget = self.timing.refit_seconds(leader), self.clock.seconds
        return seconds if seconds <= _FOR_ALL_ROWS * budget else _FOR_SOME_ROWS * budget

    def seconds_wanted(self, leader: Candidate, n_folds: int, *, polish: bool) -> float:
        """Return the time to keep for all that follows the search, as things stand."""
        least, budget, n_workers = self.least_seconds(leader), self.clock.seconds, self._n_workers
        headroom = self.timing.dial.headroom(leader)
        effort = self.timing.dial.effort
        most = budget * _FINAL_SHARE[effort and effort.kind]
        if self.setup.max_models > 1:
            n_refits = min(_USUAL_N_MEMBERS * headroom, self._members.most_refits(leader))
            # While nothing beats the model as given, other settings are the better use of time.
            n_refits = 0 if leader.is_as_given and headroom == 1 else n_refits
            wanted = least * max((1 + n_refits) / n_workers, 1)
            return max(min(wanted, most), least) + _FOR_PICKING * budget
        if polish and least and headroom > 1:
            wanted = headroom * (least + n_folds * self.timing.cost(leader).expected)
            return max(min(wanted, most), least)
        return least

    def polished(self, leader: Candidate, n_folds: int) -> Candidate | None:
        """Return the leader with more work, as a new candidate, if there is time to score that."""
        if self.setup.max_models > 1 or not self.setup.refit:
            return None
        seconds = self.timing.refit_seconds(leader) + n_folds * self.timing.cost(leader).expected
        factor = min(0.9 * self.clock.left / max(seconds, 1e-4), self.timing.dial.headroom(leader))
        effort = self.timing.dial.effort
        if effort is None or factor < _WORTH_POLISHING or leader.is_as_given:
            return None
        value = self.timing.dial.raised(leader, factor)[effort.name]
        return replace(leader, fixed=leader.fixed | {effort.name: value}, fits={}, retries=set())

    def fit(self, finished: list[Candidate], winner: Candidate, folds: list[int]) -> FinalModels:
        """Return the winner's model, and any ensemble."""
        setup = self.setup
        if not setup.max_models:
            return FinalModels(self._refit(winner), None, self._refit_rows)
        # With several workers the members are fitted beside the winner, so they are picked first.
        own = self._fold_models.get(winner.number)
        has_time = self.timing.refit_seconds(winner) < self.clock.left
        side_by_side = self._n_workers > 1 and has_time and own and self._can_stand_in(own)
        refit = None if side_by_side else self._refit(winner)
        picker = setup.picker(folds)
        ranked = picker.ranked(finished, winner)
        ranked = [c for c in ranked if all(c.fits[fold].predictions for fold in folds)][:_N_KEPT]
        if not ranked or ranked[0] is not winner or self.clock.left <= 0:
            ranked = [winner]
        model = refit.model if refit else self._fold_models[winner.number].model
        end_by = self.clock.end - max(self.clock.left - 2 * _FOR_PICKING * self.clock.seconds, 0)
        choice = picker.choose(ranked, model, min(_N_PICKS, setup.max_models), end_by)
        members: list[Member] = []
        if choice.rule is not None or (len(ranked) == 1 and not picker.forbids_averages):
            refit, members = self._members.fit(choice.picks, refit, self._refit_task(winner))
            members += self._free_members(choice.picks)
        refit = refit or self._refit(winner)
        if choice.rule is None and members:
            choice = picker.with_rule(choice, refit.model)
        setting = winner.setting | (
            {refit.rounds.name: refit.rounds.number} if refit.rounds else {}
        )
        first = Member(winner.number, setting, None, 2.0, refit.model, winner.predict_seconds)
        members = self._members.weigh(choice.picks, [first, *members]) if choice.rule else [first]
        return FinalModels(refit, assemble(setup.workload, choice, members), self._refit_rows)

    @property
    def _n_workers(self) -> int:
        return self.setup.pool.n_workers

    def _can_stand_in(self, own: FoldModel) -> bool:
        """Tell whether a fold's model answers in the same form as the refitted one will."""
        held_out = self.setup.held_out
        n_classes = len(held_out.classes[0]) if held_out and held_out.classes else 0
        is_same = len(getattr(own.model, "classes_", ())) == n_classes
        return is_same and fold_models_help(self.setup.workload)

    def _free_members(self, picks: list[Pick]) -> list[Member]:
        """Return the picks' models from the search."""
        members = []
        for candidate, _ in picks if fold_models_help(self.setup.workload) else []:
            if (own := self._fold_models.get(candidate.number)) and candidate.n_rows is None:
                setting, weight = candidate.fit_setting, 1.0
                if rounds := candidate.fits[own.fold].rounds:
                    setting = setting | {rounds.name: own.model.get_params()[rounds.name]}
                    weight = self.timing.dial.quality(rounds.share_tried)
                seconds = candidate.predict_seconds
                members.append(
                    Member(candidate.number, setting, own.fold, weight, own.model, seconds)
                )
        return members

    def _refit_task(self, winner: Candidate) -> Task:
        for_picking = _FOR_PICKING * self.clock.seconds if self.setup.max_models else 0
        end_by = max(self.clock.end - for_picking, time.time() + _GRACE * self.clock.seconds)
        return replace(self.setup.refit_task(winner), end_by=end_by)

    def _refit(self, winner: Candidate) -> Fit:
        """Fit the winner on all the rows, or on as many as there is time for."""
        timing, task = self.timing, self._refit_task(winner)
        seconds = timing.refit_seconds(winner)
        left = max(self.clock.left, 0) + _GRACE * self.clock.seconds
        own = self._fold_models.get(winner.number)
        # Fewer rounds on all the rows beat all the rounds on a sample, up to a point.
        most = _CUT_RATHER_THAN_SAMPLED * left / winner.share_tried
        if seconds <= left or (timing.can_be_cut(winner) and seconds <= most):
            return self.setup.pool.run_here(task)
        n_fitted = winner.n_rows or timing.n_train
        fitted_seconds = seconds / timing.more_rows(n_fitted, timing.n_all)
        # The time may grow faster than it has been seen to.
        ratio = (max(self.clock.left, 0) / fitted_seconds) ** (1 / (1.05 * timing.growth.power))
        n_rows = max(math.floor(ratio * n_fitted), smallest_sample(self.setup.workload))
        if not timing.can_sample(timing.n_all) and (own is None or timing.is_kernel):
            return self.setup.pool.run_here(replace(task, end_by=math.inf))
        if own and (n_rows <= n_fitted or not timing.can_sample(timing.n_all)):
            fit, n_rows = replace(winner.fits[own.fold], model=own.model, rounds=None), n_fitted
        else:
            fit = self.setup.pool.run_here(replace(task, n_rows=n_rows, end_by=math.inf))
        self._refit_rows = n_rows
        late = (
            "Not even one small fit could end in time. "
            if self.clock.left < -_GRACE * self.clock.seconds
            else ""
        )
        warnings.warn(
            f"{late}best_estimator_ is fitted on {n_rows} of the {timing.n_all} rows, because all "
            f"would take about {seconds:.3g} seconds more, and time_budget={self.clock.seconds:g} "
            "is spent. Raise it, or fit best_params_ on all the rows yourself.",
            UserWarning,
            stacklevel=2,
        )
        return fit
