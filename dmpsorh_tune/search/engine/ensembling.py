"""From a finished search to a fitted ensemble: picking its members, and fitting them."""

import time
from collections.abc import Sequence
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, best_of_each_family
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.final_fits import fit_members
from dmpsorh_tune.search.engine.refit import Refit
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.ensemble import (
    FittedEnsemble,
    Picker,
    assemble,
    plan_members,
    warn_of_lone_winner,
)
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.workers import run_all

# How often candidates are picked, with replacement. 25 picks chose no better on small tables.
_N_PICKS = 12
# Under a time budget they are picked from only this many of the best, since each costs a call of
# the scorer at every pick. It is a guess.
_N_TO_PICK_FROM_IF_TIMED = 10
# Picking may take this share of the time that is left, and so may fitting folds again for the
# predictions that a checkpoint lacks. It is a guess.
_SHARE_TO_PICK = 0.2


def fit_ensemble(allocator: Allocator, refit: Refit) -> FittedEnsemble:
    """Pick the members of an ensemble among the best candidates, and fit them."""
    setup, board, budget = allocator.setup, allocator.board, allocator.budget
    assert setup.held_out, "a search with an ensemble records predictions"
    picker = Picker(
        setup.workload, setup.held_out, setup.log.metrics.followed, setup.refit, board.folds
    )
    ranked = picker.ranked(board.eligible(), refit.winner)
    if budget.is_timed:
        ranked = best_of_each_family(ranked, _N_TO_PICK_FROM_IF_TIMED)
    if setup.has_ensemble:
        _restore_predictions(setup, ranked, picker.sound_folds(refit.winner))
    end_by = time.time() + _SHARE_TO_PICK * budget.left
    choice = picker.choose(ranked, refit.fit.model, min(_N_PICKS, setup.n_final_models), end_by)

    first, *others = plan_members(setup.workload, choice.picks, setup.n_final_models)
    members = [replace(first, params=refit.params, model=refit.fit.model)]
    if choice.rule and not refit.n_rows:
        members += fit_members(allocator, others)
    if budget.is_timed and len(members) == 1 < len(choice.picks):
        warn_of_lone_winner("there was no time to fit the others. Raise time_budget")
    return assemble(setup.workload, choice, members)


def _restore_predictions(setup: Setup, ranked: Sequence[Candidate], folds: list[int]) -> None:
    """Fit again the folds whose held-out predictions are lacking, as many as there is time for."""
    seconds = _SHARE_TO_PICK * setup.budget.left
    lacking = [
        (candidate, fold)
        for candidate in ranked
        for fold in folds
        if candidate.fits[fold].predictions is None and candidate.fits[fold].fit_time < seconds
    ]
    tasks = [replace(Task.replay(c, k), start_by=Deadline.after(seconds)) for c, k in lacking]
    for (candidate, fold), fit in zip(lacking, run_all(setup.pool, tasks), strict=True):
        if fit:
            candidate.fits[fold] = replace(candidate.fits[fold], predictions=fit.predictions)
