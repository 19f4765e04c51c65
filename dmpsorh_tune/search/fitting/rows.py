"""Choosing rows, and cutting the data down to them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.utils import get_tags

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting.workload import Workload
from dmpsorh_tune.search.sklearn_private import (
    check_method_params,
    n_samples,
    safe_split,
    take_rows,
)

# All these numbers are guesses.
# The fewest training rows of a sample: few enough to cost nothing, and enough to be fitted.
_MIN_SAMPLE = 50
# A fit on a sample is scored on half as many test rows as it trains on, but on at least this many.
_MIN_TEST_ROWS = 500
# Where a fold has too few test rows for early stopping, about this share of its training rows is
# held out to stop on.
_STOPPING_SHARE = 0.2
# At least this share of the fold's training rows must then be left to train on.
_LEAST_TRAINING_SHARE = 0.4
# A column counts as categorical if its first so many rows hold each value twice, on average.
_ROWS_TO_TELL_LEVELS = 1000
# Only the first so many columns are looked at for categories, which bounds the time on wide data.
_MAX_COLUMNS_WITH_LEVELS = 256
# The smallest sample has this many rows for each class. So in any sample, at most one row in so
# many is there because its class was guaranteed a place.
_ROWS_PER_CLASS = 4
# A sample guarantees each class up to this many rows, so that a model can cross-validate inside.
_ROWS_OF_RARE_CLASS = 10
# A sample is drawn from one this many times as large, which is the next size that is measured.
_NESTED_SAMPLES = 4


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
    """Return a whole fold or, given `n_rows`, that many training rows and some test rows."""
    if n_rows is None:
        return workload.folds[fold]
    key = (fold, n_rows, workload.samples_every_level)
    if key not in workload.samples:
        # Each sample is drawn from a larger one, so that only one draw goes through all the rows.
        larger = _NESTED_SAMPLES * n_rows
        is_nested = larger < len(workload.folds[fold].train)
        train, test = rows_of(workload, fold, larger if is_nested else None)
        draw = _with_every_level if workload.samples_every_level else sample
        chosen = draw(workload, train, n_rows, latest=False)
        # A clusterer may be scored on the very rows that it was fitted on.
        is_same = np.array_equal(train, test)
        test = chosen if is_same else sample(workload, test, max(n_rows // 2, _MIN_TEST_ROWS))
        workload.samples[key] = Fold(chosen, test)
    return workload.samples[key]


def final_sample(workload: Workload, size: int) -> Ints:
    """Return the rows of a final model that cannot have all: of a time series, the latest."""
    rows = np.arange(n_samples(workload.X))
    return _with_every_level(workload, rows, size, latest=is_time_series(workload.folds))


def is_time_series(folds: Sequence[Fold]) -> bool:
    """Tell whether every fold tests only on rows after those that it trains on."""
    # The initial values lie beyond any row, and stand in where a part is empty.
    return all(train.max(initial=-1) < test.min(initial=2**62) for train, test in folds)


def sample(
    workload: Workload, rows: Ints, size: int, *, latest: bool = False, needed: Sequence[int] = ()
) -> Ints:
    """Return `size` of some rows, in their order, with the last one and some of every class.

    They are a stratified random sample, or the last ones if `latest`. Either way they include the
    `needed` ones.
    """
    if size >= len(rows):
        return rows
    places = np.arange(len(rows))
    order = places[::-1] if latest else np.random.default_rng(0).permutation(places)
    labels = _labels(workload, rows)[order]
    counts, place_in_class = np.bincount(labels), _places_in_class(labels)
    # The rows with the lowest keys are taken, and those that must be in the sample get -1.
    n_kept = min(max(size // (_ROWS_PER_CLASS * len(counts)), 1), _ROWS_OF_RARE_CLASS)
    keys = places / len(rows) if latest else place_in_class / counts[labels]
    keys[(place_in_class < n_kept) | (order == len(rows) - 1) | np.isin(rows[order], needed)] = -1
    return rows[np.sort(order[np.argpartition(keys, size)[:size]])]


def _places_in_class(labels: Ints) -> Ints:
    """Return for each row how many earlier rows have the same label."""
    counts, places = np.bincount(labels), np.empty(len(labels), dtype=np.intp)
    starts = np.repeat(counts.cumsum() - counts, counts)
    places[np.argsort(labels, kind="stable")] = np.arange(len(labels)) - starts
    return places


def _with_every_level(workload: Workload, rows: Ints, size: int, *, latest: bool) -> Ints:
    """Return a sample with a row for every category (level) of the categorical columns.

    An encoder may fail on a category that it has not seen. Such rows take at most half of the
    sample, and the columns with the fewest categories come first.
    """
    chosen, needed, X = sample(workload, rows, size, latest=latest), list[int](), workload.X
    is_table = len(getattr(X, "shape", ())) == 2 and not sparse.issparse(X)
    columns = []
    for index in range(min(X.shape[1], _MAX_COLUMNS_WITH_LEVELS) if is_table else 0):
        with suppress(Exception):  # any kind of value may come
            column = take_rows(X, index, axis=1)
            head = _codes(take_rows(column, rows[:_ROWS_TO_TELL_LEVELS]))
            if 2 * len(np.unique(head)) <= len(head):
                columns.append(_codes(take_rows(column, rows)))
    is_chosen, is_lacking = np.isin(rows, chosen), False
    for codes in sorted(columns, key=np.max):
        # One row of each level, if possible one that the sample has already.
        by_choice = np.argsort(~is_chosen, kind="stable")
        places = by_choice[np.unique(codes[by_choice], return_index=True)[1]]
        if len(more := {*needed, *rows[places].tolist()}) <= size // 2:
            needed, is_lacking = list(more), is_lacking or not is_chosen[places].all()
    return sample(workload, rows, size, latest=latest, needed=needed) if is_lacking else chosen


def _codes(column: Any) -> Ints:
    """Return a number for each value, the same for equal ones."""
    if hasattr(column, "factorize"):
        return np.asarray(column.factorize()[0])
    values = np.asarray(column)
    if values.dtype == object:
        values = values.astype(str)
    return np.unique(values, return_inverse=True)[1]


def inner_fold(workload: Workload, fold: Fold) -> Fold | None:
    """Split a fold's training rows into rows to train on and rows for early stopping.

    The split follows the other folds, and so keeps any groups or order of time. Returns None if
    that leaves too few rows to train on.
    """
    train, held_out = fold.train, np.empty(0, dtype=np.intp)
    for other in reversed(workload.folds):
        rest, new = train[np.isin(train, other.train)], np.intersect1d(other.test, fold.train)
        if len(new) and len(rest) >= _LEAST_TRAINING_SHARE * len(fold.train):
            train, held_out = rest, np.union1d(held_out, new)
        if len(held_out) >= _STOPPING_SHARE * len(fold.train):
            break
    return Fold(train, held_out) if len(held_out) else None


def smallest_sample(workload: Workload) -> int:
    """Return the fewest rows that are worth fitting. A precomputed kernel is never sampled."""
    if get_tags(workload.estimator).input_tags.pairwise:
        return n_samples(workload.X)
    n_classes = 1 + _labels(workload, workload.folds[-1].train).max(initial=0)
    return max(_MIN_SAMPLE, _ROWS_PER_CLASS * int(n_classes))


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
