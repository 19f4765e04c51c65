"""The few facts about the data that ranges depend on, as the data reaches a model."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.compose import TransformedTargetRegressor

from dmpsorh_tune.search.any_estimator import own_copy
from dmpsorh_tune.search.sklearn_private import n_samples, take_rows

_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class Table:
    """What is not known has the value of a small, standardised table."""

    n_rows: int
    n_features: int = 10
    is_sparse: bool = False
    #: The mean variance of the features.
    variance: float = 1.0
    #: The most levels of any category column, or 0 without one.
    n_levels: int = 0
    #: 0 for regression.
    n_classes: int = 0
    #: The share of the rarest class beside the commonest.
    rarest_share: float = 0.5
    target_spread: float = 1.0
    target_mean: float = 1.0


@dataclass(frozen=True)
class Sample:
    """Some of the `n_rows` rows, on their way through an estimator."""

    X: Any
    y: Any
    n_rows: int

    @classmethod
    def of(cls, X: Any, y: Any) -> "Sample":
        """Return rows from all over the data."""
        n_rows = n_samples(X)
        if y is not None and n_samples(y) != n_rows:
            raise ValueError(f"X has {n_rows} rows and y has {n_samples(y)}. Give y one for each.")
        rows = np.sort(np.random.default_rng(0).permutation(n_rows)[:_SAMPLE_ROWS])
        X = X.tocsr() if sparse.issparse(X) else X
        return cls(take_rows(X, rows), None if y is None else take_rows(y, rows), n_rows)

    def after(self, step: Any) -> "Sample":
        """Return the rows as a pipeline's step passes them on. One that fails is passed over."""
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            return replace(self, X=clone(step).fit_transform(own_copy(self.X), self.y))
        return self

    def within(self, wrapper: Any) -> "Sample":
        """Return the rows as a wrapper passes them to its model."""
        if isinstance(wrapper, TransformedTargetRegressor):
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                y = np.asarray(self.y, dtype=float).reshape(n_samples(self.y), -1)
                if wrapper.transformer is not None:
                    return replace(self, y=clone(wrapper.transformer).fit_transform(y))
                return replace(self, y=wrapper.func(y))
        return self

    def table(self, model: Any) -> Table:
        """Return what a model gets to see."""
        X, facts = self.X, dict[str, Any](is_sparse=sparse.issparse(self.X))
        with suppress(Exception):  # each fact stands alone, and any kind of data may come
            facts["n_features"] = max(np.shape(X)[1], 1)
        with suppress(Exception):
            facts["n_levels"] = max(_levels(X, model), default=0)
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            facts["variance"] = _positive(_variances(X).mean())
        with suppress(Exception):
            if is_classifier(model):
                counts = np.unique(self.y, return_counts=True)[1]
                facts["n_classes"] = max(len(counts), 2)
                facts["rarest_share"] = counts.min() / (counts.min() + counts.max())
            elif self.y is not None:
                y = np.asarray(self.y, dtype=float)
                facts["target_spread"] = _positive(y.std(axis=0).mean())
                facts["target_mean"] = _positive(abs(y).mean())
        return Table(self.n_rows, **facts)


def _levels(X: Any, model: Any) -> list[int]:
    """Count the levels of the columns that are categories by type or by the model's list."""
    counts = [len(t.categories) for t in getattr(X, "dtypes", []) if hasattr(t, "categories")]
    params = model.get_params(deep=False)
    listed = params.get("cat_features", params.get("categorical_features"))
    if listed is not None and not isinstance(listed, str):
        columns = np.asarray(take_rows(X, list(listed), axis=1)).astype(str)
        counts += [len(set(column)) for column in columns.T]
    return counts


def _variances(X: Any) -> Any:
    if sparse.issparse(X):
        return np.asarray(X.multiply(X).mean(axis=0)) - np.asarray(X.mean(axis=0)) ** 2
    return np.nanvar(np.asarray(X, dtype=float), axis=0)


def _positive(value: float) -> float:
    return float(value) if np.isfinite(value) and value > 0 else 1.0
