"""The last stage of a search: the winner on all the rows, and any ensemble."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

from dmpsorh_tune.search.candidates import Candidate, Fit, Params
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.ensembling import fit_ensemble
from dmpsorh_tune.search.engine.refit import RefitError, RefitQueue, TimedRefitQueue
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.timed_allocator import TimedAllocator
from dmpsorh_tune.search.ensemble import FittedEnsemble
from dmpsorh_tune.search.fitting import Task

# A model is over predict_time_limit from this multiple on, since two timings differ about so much.
_TIMING_TOLERANCE = 1.1


@dataclass(frozen=True)
class FinalModels:
    """The winner's refit, and any ensemble."""

    refit: Fit
    #: The setting of the refit, which may have other steps than the search found.
    params: Params
    #: Its rows, if it does not have all.
    n_rows: int | None
    ensemble: FittedEnsemble | None


def fit_final(allocator: Allocator, choose_winner: Callable[[], Candidate]) -> FinalModels:
    """Fit the final models. `choose_winner` returns the winner as the leaderboard stands.

    A winner whose refit fails, or is too slow to predict, is barred, and the next one is taken.
    """
    setup, board = allocator.setup, allocator.board
    limit, error = setup.workload.predict_time_limit, None
    first = winner = choose_winner()
    while True:
        try:
            final = _fit_winner(allocator, winner)
        except RefitError as failure:
            error = error or failure.__cause__
            board.bar(winner, "refit")
            has_time = setup.budget.left > 0 or first.fold_with_model is None
            if not (board.eligible() and has_time) or setup.workload.error_score == "raise":
                board.lift_bars("refit")
                return _fold_model(setup, choose_winner(), error or failure)
        else:
            is_too_slow = limit and final.refit.predict_time > _TIMING_TOLERANCE * limit
            if not is_too_slow or winner.number in board.barred or setup.budget.left <= 0:
                break
            board.bar_as_slow_as(winner)
        winner = choose_winner()

    if error:
        _warn(
            f"The best candidate, {first.setting}, could not be fitted on all the rows, so the "
            f"best one that could is returned. The error was {error!r}."
        )
    if is_too_slow:
        _warn(
            f"No candidate meets predict_time_limit={limit:g}. The model that is returned takes "
            f"{final.refit.predict_time:.2g} seconds a row. Raise the limit, or search smaller "
            "models."
        )
    if final.n_rows:
        _warn(
            f"best_estimator_ is fitted on {final.n_rows} of the {setup.n_rows} rows, because "
            f"time_budget={setup.budget.seconds:g} or fit_timeout allows no more. Raise it, or "
            "fit best_params_ on all the rows yourself."
        )
    return final


def _fit_winner(allocator: Allocator, winner: Candidate) -> FinalModels:
    setup, queue = allocator.setup, RefitQueue(allocator.setup, winner)
    if isinstance(allocator, TimedAllocator):
        queue = TimedRefitQueue(setup, winner, allocator.costs)
    ensemble = fit_ensemble(allocator, winner, queue) if setup.max_models else None
    params = queue.run()[0].params
    return FinalModels(queue.refit, params, queue.n_rows, ensemble)


def _fold_model(setup: Setup, winner: Candidate, error: BaseException) -> FinalModels:
    """Return the model of one of the winner's folds, or without one raise the refit's `error`."""
    if (fold := winner.fold_with_model) is None or setup.workload.error_score == "raise":
        raise error
    n_rows = winner.n_rows or len(setup.workload.folds[fold].train)
    _warn(
        f"best_estimator_ is fitted on {n_rows} of the {setup.n_rows} rows, because no candidate "
        f"could be refitted on all: {error}"
    )
    return FinalModels(winner.fits[fold], Task.replay(winner, fold).params, n_rows, None)


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=3)
