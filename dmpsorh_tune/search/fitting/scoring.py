"""Scoring a fitted model, with each failure kept apart from the scores."""

import warnings
from numbers import Number
from traceback import format_exc
from typing import Any, NamedTuple

from dmpsorh_tune.search.candidates import Scores
from dmpsorh_tune.search.fitting.rows import Data
from dmpsorh_tune.search.fitting.workload import Workload
from dmpsorh_tune.search.sklearn_private import scorers_by_name


class Scored(NamedTuple):
    """The scores, and the traceback of the first metric that failed."""

    scores: Scores
    error: str | None = None


def score(workload: Workload, model: Any, data: Data) -> Scored:
    """Call the search's scorer. Failures are raised or warned of, as ``error_score`` says."""
    try:
        found = workload.scorer(model, *data.args, **data.params)
    except Exception:
        if workload.error_score == "raise":
            raise
        _warn(workload, format_exc())
        return Scored(no_scores(workload), format_exc())
    if not isinstance(found, dict):
        return Scored(_number(found, workload.scorer))
    # Scikit-learn's scorer of several metrics gives a traceback for each that failed.
    several = bool(scorers_by_name(workload.scorer))
    errors = {name: text for name, text in found.items() if several and isinstance(text, str)}
    for text in errors.values():
        _warn(workload, text)
    scores = {name: None if name in errors else _number(found[name], name) for name in found}
    return Scored(scores, next(iter(errors.values()), None))


def no_scores(workload: Workload) -> Scores:
    """Return the scores of a fit that failed."""
    return dict.fromkeys(scorers_by_name(workload.scorer)) or None


def _number(value: Any, scorer: Any) -> float:
    number: Any = value.item() if hasattr(value, "item") else value
    if not isinstance(number, Number):
        raise ValueError(
            f"scoring must return a number, got {value} ({type(value)}) instead. (scorer={scorer})"
        )
    return float(number)  # type: ignore[arg-type]


def _warn(workload: Workload, traceback: str) -> None:
    warnings.warn(
        "Scoring failed. The score on this train-test partition for these parameters will be set "
        f"to {workload.error_score}. Details: \n{traceback}",
        UserWarning,
        stacklevel=2,
    )
