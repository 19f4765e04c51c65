"""After the search: the winner on all the rows, and an ensemble's members."""

import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dmpsorh_tune.search.candidates import Candidate, Fit, Params, best_of_each_family
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.allowance import TIMING_TOLERANCE
from dmpsorh_tune.search.engine.members import MemberFits
from dmpsorh_tune.search.engine.refit import Refit
from dmpsorh_tune.search.engine.reserve import PICKING_SHARE
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.timed_allocator import TimedAllocator
from dmpsorh_tune.search.ensemble import (
    Choice,
    Ensemble,
    Member,
    assemble,
    plan_members,
    warn_of_failed_member,
    within_allowance,
)
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.workers import run, run_all

_N_PICKS = 12  # 25 chose no better
_N_PICKS_IF_TIMED = 6  # of one family, since few can be refitted
_N_TO_PICK_FROM_IF_TIMED = 10
_TO_RESTORE = 0.4  # of the time that is left, for predictions that a checkpoint lacks


class FinalModels(NamedTuple):
    """The winner's refit, and any ensemble."""

    refit: Fit
    #: The setting of the refit, which may have other steps than the search suggested.
    params: Params
    #: Its rows, if there was no time for all.
    n_rows: int | None
    ensemble: Ensemble | None
    members: list[Member]


def fit_final(
    allocator: Allocator, finished: list[Candidate], winner: Candidate, folds: list[int]
) -> FinalModels:
    """Fit the winner and any ensemble, in the time that is left."""
    setup, timed = allocator.setup, allocator if isinstance(allocator, TimedAllocator) else None
    refit = Refit(setup, winner, timed.costs[winner.family] if timed else None)
    ensemble, members = None, []
    if setup.max_models:
        stand_in = refit.stand_in() or refit.run().model
        choice = _choose(setup, finished, winner, folds, stand_in)
        if timed and choice.rule:
            run(setup.pool, fits := MemberFits(timed, choice.picks, refit))
            members = fits.members()
        else:
            members = _fit_members(setup, choice, refit)
        ensemble = assemble(setup.workload, choice.rule, members)
    fit = refit.run()
    _warn_if_too_slow(setup, members or [refit.member(1)], winner.number in allocator.board.barred)
    return FinalModels(fit, refit.params, refit.n_rows, ensemble, members)


def _choose(
    setup: Setup, finished: list[Candidate], winner: Candidate, folds: list[int], model: object
) -> Choice:
    picker, budget, n_picks = setup.picker(folds), setup.budget, _N_PICKS
    ranked = picker.ranked(finished, winner)
    if budget.is_timed:
        ranked = best_of_each_family(ranked, _N_TO_PICK_FROM_IF_TIMED)
        n_picks = min(_N_PICKS_IF_TIMED * len({c.family for c in ranked}), _N_PICKS)
    if setup.has_ensemble:
        _restore_predictions(setup, ranked, picker.sound_folds(winner))
    end_by = min(time.time() + 2 * PICKING_SHARE * budget.seconds, budget.end)
    return picker.choose(ranked, model, min(n_picks, setup.max_models), end_by)


def _restore_predictions(setup: Setup, ranked: Sequence[Candidate], folds: list[int]) -> None:
    """Fit again the folds whose held-out predictions are lacking, as many as there is time for."""
    longest = seconds = _TO_RESTORE * setup.budget.left
    end_by = Deadline.after(2 * longest)
    lacking = []
    for candidate in ranked:
        own = [fold for fold in folds if candidate.fits[fold].predictions is None]
        seconds -= sum(candidate.fits[fold].fit_time for fold in own) / setup.pool.n_workers
        lacking += [
            (candidate, fold)
            for fold in own
            if min(seconds, longest - candidate.fits[fold].fit_time) > 0
        ]
    tasks = [replace(Task.replay(c, fold), end_by=end_by) for c, fold in lacking]
    for (candidate, fold), fit in zip(lacking, run_all(setup.pool, tasks, end_by.at), strict=True):
        if fit:
            candidate.fits[fold] = replace(candidate.fits[fold], predictions=fit.predictions)


def _fit_members(setup: Setup, choice: Choice, refit: Refit) -> list[Member]:
    """Fit each pick on all the rows, and on some folds, however long that takes."""
    first, *others = plan_members(setup.workload, choice.picks, setup.max_models)
    allowance = setup.workload.predict_time_limit or math.inf
    members = [refit.member(first.weight)]
    others = within_allowance(others, allowance - members[0].predict_time)
    fits = run_all(setup.pool, [Task(m.number, m.params, m.fold, is_final=True) for m in others])
    for member, fit in zip(others, fits, strict=True):
        if fit and fit.model is not None:
            members.append(replace(member, model=fit.model))
        else:
            warn_of_failed_member(member.params)
    return members


def _warn_if_too_slow(setup: Setup, members: list[Member], is_barred: bool) -> None:
    limit = setup.workload.predict_time_limit
    seconds = sum(member.predict_time for member in members)
    if limit and seconds > limit * (1 if is_barred else TIMING_TOLERANCE):
        warnings.warn(
            f"No candidate meets predict_time_limit={limit:g}. The quickest is returned, and takes "
            f"{seconds:.2g} seconds a row. Raise the limit, or search smaller models.",
            UserWarning,
            stacklevel=2,
        )
