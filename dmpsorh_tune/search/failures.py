"""Explaining the error with which every fit of a search fails."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from dmpsorh_tune.search.identity.contents import named_columns

# Limits on the quoted error and on a column's name, which keep a message under 1,000 characters.
_MAX_CAUSE, _MAX_NAME = 600, 80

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


def explain_failure(cause: str, X: Any) -> str:
    """Return a message of under 1,000 characters for `cause`, the last line of a fit's error.

    If the error refuses text, dates or missing values that a column of `X` holds, the message
    names that column and the mend. Otherwise it is the error itself.
    """
    with suppress(Exception):  # X need not be a table
        columns = named_columns(X) if hasattr(X, "columns") else enumerate(np.column_stack([X]).T)
        for name, column in columns:
            for held, value in _values_other_than_numbers(np.asarray(column)):
                signs = _REFUSALS[held].split("|")
                fields = {"name": name, "value": value, "kind": type(value).__name__}
                if any(sign.format(**fields) in cause for sign in signs):
                    return (
                        f"Column {name!r:.{_MAX_NAME}} of X has {held}, which the model cannot "
                        "take. Search skrub.tabular_pipeline(model), which encodes text, dates "
                        "and missing values in a pandas or polars DataFrame to suit the model. "
                        f"The error was: {cause[:_MAX_CAUSE]}"
                    )
    return cause[:_MAX_CAUSE]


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
