"""Choosing rows, and cutting the data down to them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting.workload import Workload
from dmpsorh_tune.search.sklearn_private import check_method_params, safe_split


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
