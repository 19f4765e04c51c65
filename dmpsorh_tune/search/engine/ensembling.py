"""From a finished search to a fitted ensemble: picking, refitting, and the limit on predicting."""

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from dmpsorh_tune.search.candidates import Candidate, best_of_each_family
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.refit import RefitQueue
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.ensemble import (
    Choice,
    Ensemble,
    Member,
    Picker,
    assemble,
    warn_of_lone_winner,
)
from dmpsorh_tune.search.fitting import Deadline, PredictTime, Task, time_predict
from dmpsorh_tune.search.workers import run_all

# How often candidates are picked, with replacement. 25 picks chose no better on small tables.
_N_PICKS = 12
# Under a time budget they are picked from only this many of the best, since each costs a call of
# the scorer at every pick. It is a guess.
_N_TO_PICK_FROM_IF_TIMED = 10
# Picking may take this share of the time that is left, and so may fitting folds again for the
# predictions that a checkpoint lacks. It is a guess.
_SHARE_TO_PICK = 0.2


class FittedEnsemble(NamedTuple):
    """An ensemble, what it is made of, and its time to predict if that could be measured."""

    estimator: Ensemble
    members: list[Member]
    predict_time: PredictTime | None = None


def fit_ensemble(allocator: Allocator, winner: Candidate, queue: RefitQueue) -> FittedEnsemble:
    """Pick the members and fit them. The lightest go until it predicts within any limit."""
    setup = allocator.setup
    choice = _choose(allocator, winner, _fold_model(setup, winner) or queue.run()[0].model)
    if choice.rule:
        queue.add(choice.picks)
    members = _with_selected_weights(queue.run(), choice)
    if setup.budget.is_timed and len(members) == 1 < len(choice.picks):
        warn_of_lone_winner("there was no time to fit the others. Raise time_budget")
    limit = setup.workload.predict_time_limit
    while True:
        estimator, measured = assemble(setup.workload, choice.rule, members), None
        with suppress(Exception):  # the user's own call of predict will show the error
            measured = time_predict(setup.workload, estimator)
        if not (limit and measured and measured.per_row > limit and members[1:]):
            return FittedEnsemble(estimator, members, measured)
        n_others = int((len(members) - 1) * limit / measured.per_row)
        members[1:] = sorted(members[1:], key=lambda member: -member.weight)[:n_others]


def _fold_model(setup: Setup, winner: Candidate) -> Any:
    """Return a model from the search that answers in the same form as the refit, if any."""
    fold, held_out = winner.fold_with_model, setup.held_out
    model = None if fold is None else winner.fits[fold].model
    n_classes = len(held_out.classes[0]) if held_out and held_out.classes else 0
    return model if len(getattr(model, "classes_", ())) == n_classes else None


def _choose(allocator: Allocator, winner: Candidate, model: Any) -> Choice:
    """Pick among the best candidates. `model` is a fitted model of the winner."""
    setup, board = allocator.setup, allocator.board
    assert setup.held_out, "a search with an ensemble records predictions"
    folds = board.folds if setup.budget.is_timed else range(setup.log.n_folds)
    picker = Picker(setup.workload, setup.held_out, setup.log.metrics.followed, setup.refit, folds)
    eligible = [c for c in board.ranked() if c.number not in board.barred]
    ranked = picker.ranked(eligible, winner)
    if setup.budget.is_timed:
        ranked = best_of_each_family(ranked, _N_TO_PICK_FROM_IF_TIMED)
    if setup.has_ensemble:
        _restore_predictions(setup, ranked, picker.sound_folds(winner))
    end_by = time.time() + _SHARE_TO_PICK * setup.budget.left
    return picker.choose(ranked, model, min(_N_PICKS, setup.n_final_models), end_by)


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


def _with_selected_weights(members: Sequence[Member], choice: Choice) -> list[Member]:
    """Share each pick's weight among those of its models that were finished."""
    times = {pick.candidate.number: pick.times for pick in choice.picks}
    totals: Counter[int] = Counter()
    for member in members:
        totals.update({member.number: member.weight})
    return [replace(m, weight=times[m.number] * m.weight / totals[m.number]) for m in members]
