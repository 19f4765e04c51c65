"""When fits keep failing: the cause that they share, whether to give up, and what to say."""

import datetime
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.identity.contents import named_columns

# Limits on the quoted error and on a column's name, which keep a message under 1,000 characters.
_MAX_CAUSE, _MAX_NAME = 600, 80
_MEND = "skrub.tabular_pipeline(model)"
#: How many candidates without a score show that their settings are not at fault: the first where
#: all else points that way, and the second otherwise. Both are guesses.
MIN_UNSCORED = 3
MAX_UNSCORED = 10

#: How LightGBM, XGBoost and CatBoost name the first column whose type they refuse.
_NAMES_THE_COLUMN = "dtypes: {name}:|columns:{name}:|column {name!r} has|for feature {name!r}"
#: For each kind of value, parts of the errors with which scikit-learn, NumPy and the boosters
#: refuse it, separated by bars.
_REFUSALS = {
    "text": (
        "to float: {value!r}|to float: np.str_({value!r})|Cannot convert {value!r}|"
        f"DataType(string)|DataType(large_string)|string[pyarrow]|{_NAMES_THE_COLUMN}"
    ),
    "dates": (
        "number, not '{kind}'|DateTime64|TimeDelta64|Cannot cast Datetime|TimestampType|date32|"
        f"timestamp[|Cannot convert obj|{_NAMES_THE_COLUMN}"
    ),
    "missing values": "Input X contains NaN|does not accept missing values|not 'NAType'",
}


def causes(fits: Iterable[Fit]) -> Counter[str]:
    """Return the errors of the fits that failed, each with the number of fits that it ended."""
    errors = (fit.error or fit.scoring_error or "scoring failed" for fit in fits if fit.raised)
    return Counter(map(_last_line, errors))


def _last_line(traceback: str) -> str:
    """Return the exception's own lines, which follow the indented frames."""
    lines = traceback.strip().splitlines()
    frames = [index for index, line in enumerate(lines) if line.startswith('  File "')]
    rest = lines[frames[-1] :] if frames else lines
    return " ".join(line for line in rest if not line.startswith(" "))


def fail_whatever_the_setting(
    candidates: Sequence[Candidate], workload: Workload, *, is_default_space: bool
) -> bool:
    """Tell whether enough candidates have failed, on every fold and in one way, to give up.

    A user's own space may be wrong in most places and right in a few, so there it takes a sign
    that the fault lies elsewhere: in a column, in the scorer, or in the model as given too.
    """
    fits = [fit for candidate in candidates for fit in candidate.fits.values()]
    folds = {fold for candidate in candidates for fold in candidate.fits}
    errors = causes(fits)
    if len(folds) < len(workload.folds) or [*errors.values()] != [len(fits)]:
        return False
    is_scorer = workload.y is not None and not any(fit.error for fit in fits)
    has_given = any(candidate.is_as_given for candidate in candidates)
    if len(candidates) >= MAX_UNSCORED and (is_scorer or has_given):
        return True
    is_column = _MEND in explain_failure(next(iter(errors)), workload.X)
    is_sure = is_default_space or is_column or (is_scorer and has_given)
    return len(candidates) >= MIN_UNSCORED and is_sure


def explain_failure(cause: str, X: Any) -> str:
    """Return a message of under 1,000 characters for `cause`, the last line of a fit's error.

    If the error refuses text, dates or missing values that a column of `X` holds, the message
    names that column and the mend. Otherwise it is the error itself.
    """
    with suppress(Exception):  # X need not be a table
        for name, column in columns_of(X):
            for held, value in _values_other_than_numbers(np.asarray(column)):
                signs = _REFUSALS[held].split("|")
                fields = {"name": name, "value": value, "kind": type(value).__name__}
                if any(sign.format(**fields) in cause for sign in signs):
                    return (
                        f"Column {name!r:.{_MAX_NAME}} of X has {held}, which the model cannot "
                        f"take. Search {_MEND}, which encodes text, dates "
                        "and missing values in a pandas or polars DataFrame to suit the model. "
                        f"The error was: {cause[:_MAX_CAUSE]}"
                    )
    return cause[:_MAX_CAUSE]


def columns_of(table: Any) -> Iterable[tuple[Any, Any]]:
    """Return the name and the values of each column of a data frame, an array or a vector."""
    is_frame = hasattr(table, "columns")
    return named_columns(table) if is_frame else enumerate(np.column_stack([table]).T)


def _values_other_than_numbers(column: Any) -> Iterator[tuple[str, Any]]:
    """Yield a column's distinct texts, dates and missing values, each after its kind."""
    if column.dtype.kind in "biuf":
        column = column[np.isnan(column)][:1]
    for value in set(column):
        if isinstance(value, str):
            yield "text", str(value)
        elif str(value) in ("nan", "None", "<NA>"):
            yield "missing values", value
        elif isinstance(value, datetime.date | datetime.timedelta) or column.dtype.kind in "mM":
            yield "dates", value
