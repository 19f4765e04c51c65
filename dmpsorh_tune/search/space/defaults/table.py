"""The facts about the data that the default ranges depend on, as the data reaches a model."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm as sparse_norm
from sklearn.base import clone, is_classifier
from sklearn.kernel_approximation import RBFSampler
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OrdinalEncoder

from dmpsorh_tune.search.any_estimator import own_copy
from dmpsorh_tune.search.sklearn_private import n_samples, take_rows

Value = TypeVar("Value")

# The most rows that are looked at. A guess: enough for a scale, and quick to transform.
_SAMPLE_ROWS = 2000
# A row is an outlier if it is more than 10 times as far from the median as the row at the 90th
# percentile is. Both numbers are guesses. For a normal variable the limit is 16 standard
# deviations, so ordinary data loses no row.
_OUTLIER_FACTOR = 10
_USUAL_QUANTILE = 0.9


def _fact(default: Value) -> Callable[[Any], "cached_property[Value]"]:
    """Make a cached property that is `default` where the data gives no positive, finite value.

    X and y may be of any kind, such as texts or a torch data set, so any error is expected.
    """

    def decorate(compute: Any) -> Any:
        def value_or_default(table: Any) -> Any:
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                if 0 < (value := compute(table)) < np.inf:
                    return value
            return default

        return cached_property(value_or_default)

    return decorate


@dataclass(frozen=True, eq=False)
class Table:
    """A sample of the data, and what a `model` would see of it after some pipeline `steps`.

    The steps are fitted only when a fact about the features is read. A fact that cannot be
    computed has the value of a small, standardised table.
    """

    #: The number of rows of the whole data, of which `X` and `y` are a sample.
    n_rows: int
    X: Any
    y: Any
    steps: tuple[Any, ...] = ()
    model: Any = None

    @classmethod
    def sample(cls, X: Any, y: Any) -> Self:
        """Return a table of rows that are drawn from all over the data."""
        n_rows = n_samples(X)
        if y is not None and n_samples(y) != n_rows:
            raise ValueError(f"X has {n_rows} rows and y has {n_samples(y)}. Give y one for each.")
        rows = np.sort(np.random.default_rng(0).permutation(n_rows)[:_SAMPLE_ROWS])
        X = X.tocsr() if sparse.issparse(X) else X
        return cls(n_rows, take_rows(X, rows), None if y is None else take_rows(y, rows))

    def with_transformed_target(self, wrapper: Any) -> Self:
        """Return the table with the targets that a ``TransformedTargetRegressor`` passes on."""
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            y = np.asarray(self.y, dtype=float).reshape(n_samples(self.y), -1)
            if wrapper.transformer is not None:
                return replace(self, y=clone(wrapper.transformer).fit_transform(y))
            return replace(self, y=wrapper.func(y))
        return self

    @cached_property
    def features(self) -> Any:
        """The sample's features after the `steps`. A step that fails on the sample is skipped."""
        X = self.X
        for step in self.steps:
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                X = _cheap_copy(step).fit_transform(own_copy(X), self.y)
        return X

    @_fact(default=10)
    def n_features(self) -> int:
        """The number of columns."""
        return int(np.shape(self.features)[1])

    @_fact(default=1.0)
    def variance(self) -> float:
        """The mean variance of the features, without outliers."""
        X = _without_outliers(self.features)
        if sparse.issparse(X):
            return float((X.multiply(X).mean(axis=0) - np.square(X.mean(axis=0))).mean())
        return float(np.nanvar(X, axis=0).mean())

    @_fact(default=0)
    def n_levels(self) -> int:
        """The most levels of a column that is categorical by its type or by the model's list."""
        X, params = self.features, self.model.get_params(deep=False)
        counts = [len(t.categories) for t in getattr(X, "dtypes", []) if hasattr(t, "categories")]
        listed = params.get("cat_features", params.get("categorical_features"))
        if listed is not None and not isinstance(listed, str):
            columns = np.asarray(take_rows(X, list(listed), axis=1)).astype(str)
            counts += [len(set(column)) for column in columns.T]
        return max(counts)

    @_fact(default=1)
    def n_classes(self) -> int:
        """The number of classes, or 1 for regression."""
        return max(len(np.unique(self.y)), 2) if is_classifier(self.model) else 1

    @_fact(default=0.5)
    def rarest_share(self) -> float:
        """The rarest class's share of the rows of the rarest and the commonest class."""
        counts = np.unique(self.y, return_counts=True)[1]
        return float(counts.min() / (counts.min() + counts.max()))

    @_fact(default=1.0)
    def target_spread(self) -> float:
        """The standard deviation of a regressor's target, without outliers."""
        return 1.0 if is_classifier(self.model) else float(_without_outliers(self.y).std(0).mean())

    @_fact(default=1.0)
    def target_mean(self) -> float:
        """The mean absolute value of the target, without outliers."""
        return float(abs(_without_outliers(self.y)).mean())


def _without_outliers(values: Any) -> Any:
    """Return the rows as floats, less those that are very far from the others.

    One placeholder such as 99999 would otherwise set the scale. Whole rows are compared, because
    a limit for each column would take the rare ones of a one-hot column for outliers.
    """
    if sparse.issparse(values):
        values = values.tocsr()
        distances = sparse_norm(values, axis=1)
    else:
        values = np.asarray(values, dtype=float)
        offsets = (values - np.nanmedian(values, axis=0)).reshape(len(values), -1)
        distances = np.sqrt(np.nansum(offsets**2, axis=1))
    # Rows at the median are left out, so that a target that is mostly zero keeps its other values.
    usual = np.quantile(distances[distances > 0], _USUAL_QUANTILE, method="lower")
    return values[distances <= _OUTLIER_FACTOR * usual]


def _cheap_copy(step: Any) -> Any:
    """Return a clone of a step, with a stand-in for the text encoder of any ``TableVectorizer``.

    skrub's text encoders fit an SVD or run a language model. The ranges depend only on the width
    and the scale of their output. Random Fourier features have the same width and, like the
    output of skrub's default encoder, a total variance of about 1.
    """
    step = clone(step)
    for name, encoder in step.get_params().items():
        if name.endswith("high_cardinality") and hasattr(encoder, "n_components"):
            columns = RBFSampler(n_components=encoder.n_components, random_state=0)
            stand_in = make_pipeline(OrdinalEncoder(encoded_missing_value=-1), columns)
            step.set_params(**{name: stand_in})
    return step
