"""Noticing that the default folds differ from each other, because the rows are in some order."""

import warnings
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import is_classifier

from dmpsorh_tune.search.failures import columns_of
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.sklearn_private import take_rows

# The test looks at this many rows of each fold and this many columns, which bounds its cost.
_MAX_ROWS = 400
_MAX_COLUMNS = 50
# Folds plainly differ if they account for this share of a column's variation, which is a guess,
# and if shuffled rows would do that with a lower probability than the next.
_LEAST_SHARE = 0.05
_FALSE_ALARM = 1e-8


def warn_if_rows_are_ordered(workload: Workload) -> None:
    """Warn if the target or a numeric column has another level or spread in some folds."""
    rng = np.random.default_rng(0)
    tests = [rng.permutation(fold.test)[:_MAX_ROWS] for fold in workload.folds]
    rows = np.concatenate(tests)
    folds = np.repeat(np.arange(len(tests)), list(map(len, tests)))
    columns = _numeric_columns(take_rows(workload.X, rows))
    # A row number or a time stamp differs in every order, and says nothing of the rest.
    columns = [column for column in columns if not (np.diff(column[np.argsort(rows)]) > 0).all()]
    if workload.y is not None:
        columns += _numeric_columns(take_rows(workload.y, rows))
    chance = stats.chi2.isf(_FALSE_ALARM, len(tests) - 1) / len(rows)
    if any(_share_of_folds(column, folds) > max(chance, _LEAST_SHARE) for column in columns):
        splitter = "StratifiedKFold" if is_classifier(workload.estimator) else "KFold"
        warnings.warn(
            "The rows look ordered: the default folds differ far more than chance allows, so their "
            "scores may not hold for new rows. If the order is an accident, shuffle the folds "
            f"with cv={splitter}(5, shuffle=True, random_state=0). For rows in order of time, pass "
            "cv=TimeSeriesSplit(), and for groups cv=GroupKFold() with groups. cv=5 keeps these "
            "folds, without this warning.",
            UserWarning,
            stacklevel=2,
        )


def _numeric_columns(table: Any) -> list[Any]:
    """Return the first columns that hold numbers. Text, images and sparse data have none."""
    with suppress(Exception):  # X need not be a table
        columns = [np.asarray(column) for _, column in islice(columns_of(table), _MAX_COLUMNS)]
        return [c.astype(float) for c in columns if c.dtype.kind in "biuf" and c.ndim == 1]
    return []


def _share_of_folds(column: Any, folds: Any) -> float:
    """Return the share of the variance of a column's ranks, or of their spread, between folds."""
    ranks = stats.rankdata(np.nan_to_num(column, nan=-np.inf))
    shares = [0.0]
    for values in (ranks, np.abs(ranks - ranks.mean())):
        means = np.bincount(folds, values) / np.bincount(folds)
        shares += [means[folds].var() / values.var()] if values.var() else []
    return max(shares)
