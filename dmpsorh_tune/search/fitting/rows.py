"""Choosing rows, and cutting the data down to them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting.workload import Workload
from dmpsorh_tune.search.sklearn_private import check_method_params, safe_split, take_rows

_MIN_SAMPLE, _MIN_TEST_ROWS = 250, 500
_ROWS_OF_RARE_CLASS = 10  # enough for a model that cross-validates within


@dataclass(frozen=True)
class Data:
    """Some rows, and the further arguments for fitting or scoring them."""

    X: Any
    y: Any
    params: dict[str, Any]
    hook_params: dict[str, Any] = field(default_factory=dict)

    @property
    def args(self) -> tuple[Any, ...]:
        """The positional arguments. A model without targets need not take a ``y``."""
        return (self.X,) if self.y is None else (self.X, self.y)


def take(workload: Workload, model: Any, rows: Ints, train: Ints, params: dict[str, Any]) -> Data:
    """Return a copy of some rows. A precomputed kernel keeps the columns of the `train` rows."""
    X, y = safe_split(model, workload.X, workload.y, rows, train)
    return Data(X, y, check_method_params(workload.X, params=params, indices=rows))


def training_data(workload: Workload, model: Any = None, rows: Ints | None = None) -> Data:
    """Return what ``fit`` is given: a copy of some `rows`, or else the user's own data."""
    if rows is None:
        return Data(workload.X, workload.y, workload.fit_params, workload.hook_params)
    hook_params = {
        hook: check_method_params(workload.X, params=params, indices=rows)
        for hook, params in workload.hook_params.items()
    }
    return replace(take(workload, model, rows, rows, workload.fit_params), hook_params=hook_params)


def rows_of(workload: Workload, fold: int, n_rows: int | None) -> Fold:
    """Return a fold, or samples of `n_rows` of its training rows and of its test rows."""
    train, test = workload.folds[fold]
    if n_rows is None:
        return Fold(train, test)
    n_test = max(n_rows // 2, _MIN_TEST_ROWS)
    return Fold(sample(workload, train, n_rows), sample(workload, test, n_test))


def sample(workload: Workload, rows: Ints, size: int) -> Ints:
    """Return so many of some rows, in their order, with the last one and some of every class."""
    if size >= len(rows):
        return rows
    shuffled = np.random.default_rng(0).permutation(len(rows))
    labels = _labels(workload, rows)[shuffled]
    counts = np.bincount(labels)
    by_class = np.argsort(labels, kind="stable")
    place_in_class = np.empty(len(rows))
    place_in_class[by_class] = np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts)
    # Rows are taken in the order of their keys, which keeps the classes' shares.
    n_sure = min(max(size // (4 * len(counts)), 1), _ROWS_OF_RARE_CLASS)
    keys = np.where(place_in_class < n_sure, -1, place_in_class / counts[labels])
    keys[shuffled == len(rows) - 1] = -1
    return rows[np.sort(shuffled[np.argpartition(keys, size)[:size]])]


def smallest_sample(workload: Workload) -> int:
    """Return the fewest rows that are worth fitting."""
    n_classes = 1 + _labels(workload, workload.folds[-1].train).max(initial=0)
    return max(_MIN_SAMPLE, 4 * int(n_classes))


def _labels(workload: Workload, rows: Ints) -> Ints:
    """Return each row's class as a number. For several targets it is the rarest of its labels."""
    if workload.y is None or not is_classifier(workload.estimator):
        return np.zeros(len(rows), dtype=np.intp)
    y = take_rows(workload.y, rows)
    table = np.asarray(y.toarray() if sparse.issparse(y) else y).reshape(len(rows), -1)
    labels, rarest, n_codes = np.zeros(len(rows), np.intp), np.full(len(rows), np.inf), 0
    for column in table.T:
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        is_rarer = counts[codes] < rarest
        labels[is_rarer], rarest[is_rarer] = n_codes + codes[is_rarer], counts[codes[is_rarer]]
        n_codes += len(counts)
    return labels


def split(cv: Any, workload: Workload, params: dict[str, Any]) -> list[Fold]:
    """Return the folds. They are drawn once, so a shuffle treats every candidate alike."""
    data = (workload.X, workload.y)
    expected = cv.get_n_splits(*data, **params)
    folds = [Fold(_indices(train), _indices(test)) for train, test in cv.split(*data, **params)]
    if not folds:
        raise ValueError(
            "No fits were performed, because cv gave no folds. "
            "If it is a generator it may be used up: pass the splitter, or a list of its folds."
        )
    if len(folds) != expected:
        raise ValueError(
            "cv.split and cv.get_n_splits return inconsistent results. "
            f"Expected {expected} splits, got {len(folds)}."
        )
    return folds


def _indices(rows: Any) -> Ints:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)
