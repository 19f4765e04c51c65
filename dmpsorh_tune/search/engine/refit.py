"""The last stage of a search: refit the winner on all the rows, or else the next best."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

from dmpsorh_tune.search.candidates import Candidate, Fit, Params
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.final_fits import winners_task
from dmpsorh_tune.search.fitting import Task, is_time_series

# A model is over predict_time_limit from this multiple on, since two timings differ about so much.
_TIMING_TOLERANCE = 1.1


class Refit(NamedTuple):
    """The final model of the candidate that won."""

    winner: Candidate
    fit: Fit
    #: Its setting, which may have other steps than the search found.
    params: Params
    #: Its rows, if it does not have all.
    n_rows: int | None


def refit_winner(allocator: Allocator, choose_winner: Callable[[], Candidate]) -> Refit:
    """Refit the winner. `choose_winner` returns it, as the leaderboard stands.

    A winner whose refit fails, or is too slow to predict, is barred, and the next one is taken.
    """
    setup, board, budget = allocator.setup, allocator.board, allocator.budget
    limit, errors = setup.workload.predict_time_limit or math.inf, []
    while True:
        winner = choose_winner()
        try:
            refit = _run(allocator, winners_task(allocator, winner))
        except Exception as error:
            if setup.workload.error_score == "raise":
                raise
            errors.append(error)
            board.bar(winner, "refit")
            if board.eligible() and budget.left > 0:
                continue
            board.reset(board.order, board.n_rows, board.admitted)  # which lifts the bars
            winner = choose_winner()
            if not budget.is_timed:
                raise errors[0] from None
            # A timed search returns some model, so it falls back to as many rows as a fold had.
            n_rows = winner.n_rows or len(setup.workload.folds[board.order[0]].train)
            task = Task(winner.number, winner.setting, None, n_rows, is_final=True)
            refit = _run(allocator, task)
        is_too_slow = refit.fit.predict_time > _TIMING_TOLERANCE * limit
        if not is_too_slow or winner.number in board.barred or budget.left <= 0:
            break
        board.bar_as_slow_as(winner)

    if errors:
        _warn(
            f"The best candidate could not be fitted on all the rows, so the best model that "
            f"could be fitted is returned. The error was {errors[0]!r}."
        )
    if is_too_slow:
        _warn(
            f"No candidate meets predict_time_limit={limit:g}. The model that is returned takes "
            f"{refit.fit.predict_time:.2g} seconds a row. Raise the limit, or search smaller "
            "models."
        )
    if refit.n_rows:
        _warn(
            f"best_estimator_ is fitted on {refit.n_rows} of the {setup.n_rows} rows, because no "
            f"fit on all of them could be finished within time_budget={budget.seconds:g} and "
            "fit_timeout. Raise those, or fit best_params_ on all the rows yourself."
        )
    return refit


def _run(allocator: Allocator, task: Task) -> Refit:
    """Run one final fit and wait for it, unless a probe has made it. Raise if it fails."""
    pool, winner = allocator.setup.pool, allocator.log.candidates[task.number]
    probe = winner.fits.get(allocator.board.order[0], Fit())
    has_as_many_rows = probe.model is not None and task.n_rows == winner.n_rows
    if has_as_many_rows and not is_time_series(allocator.setup.workload.folds):
        return Refit(winner, probe, task.params, task.n_rows)
    pool.start(task)
    outcome = pool.next_outcome()
    assert outcome, "it is awaited without a deadline"
    fit = outcome.result
    if not isinstance(fit, Fit):
        raise fit or RuntimeError
    if fit.model is None:
        raise RuntimeError(fit.error)
    return Refit(winner, fit, task.params_of(fit), task.n_rows)


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=3)
