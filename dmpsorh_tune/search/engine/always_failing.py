"""What to learn from when no candidate has a score, because one fold or metric always fails."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.failures import causes
from dmpsorh_tune.search.metrics import Metrics


class SoundScores(NamedTuple):
    """A metric, and the folds on which it has values."""

    metric: str
    folds: list[int]


def sound_scores(
    candidates: Sequence[Candidate],
    metrics: Metrics,
    n_folds: int,
    error_score: float | str,
    *,
    needs_all_folds: bool,
) -> SoundScores | None:
    """Return another metric or fewer folds on which the `candidates` do have scores, and warn.

    Returns None if neither helps. If the results are means over all the folds, which is what
    `needs_all_folds` says, it raises when a fold that always fails would make every mean NaN.
    """
    # For each metric, whether each candidate (a row) has a score on each fold (a column).
    has_score = {
        metric: np.isfinite([candidate.scores(metric, n_folds) for candidate in candidates])
        for metric in metrics.followable
    }
    for metric, table in has_score.items():
        if table.all(axis=1).any():
            message = (
                f"The metric {metrics.followed!r} has no value for any of the first "
                f"{len(candidates)} candidates, so the search follows {metric!r} instead."
            )
            warnings.warn(message, UserWarning, stacklevel=2)
            return SoundScores(metric, list(range(n_folds)))
    for metric, table in has_score.items():
        working = np.flatnonzero(table.any(axis=0)).tolist()
        broken = [fold for fold in range(n_folds) if fold not in working]
        if working and broken:
            _report_broken_folds(candidates, broken, error_score if needs_all_folds else None)
            return SoundScores(metric, working)
    return None


def _report_broken_folds(
    candidates: Sequence[Candidate], broken: list[int], error_score: float | str | None
) -> None:
    """Warn that the `broken` folds always fail, or raise if that makes every mean NaN.

    `error_score` is what a failed fold adds to a mean, or None if such folds are left out of it.
    """
    fits = [candidate.fits[broken[0]] for candidate in candidates]
    errors = causes(fits)
    cause = errors.most_common(1)[0][0] if errors else "its score is NaN, as when it lacks a class"
    message = (
        f"Fold {', '.join(map(str, broken))} (counted from 0) failed for every candidate so far"
        f"{', so the search goes on without it' * (error_score is None)}: {cause}\n"
        "Choose a cv whose every fold has what the model and the metric need, such as "
        "StratifiedKFold with fewer folds for a rare class."
    )
    if error_score is not None:
        has_numeric_error_score = not isinstance(error_score, str) and not math.isnan(error_score)
        if not (has_numeric_error_score and any(fit.raised for fit in fits)):
            raise ValueError(f"{message} The search has stopped, since every mean would be NaN.")
        message += " The search learns from the other folds."
    warnings.warn(message, UserWarning, stacklevel=2)
