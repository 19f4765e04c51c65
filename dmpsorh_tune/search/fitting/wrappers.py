"""Training the model within pipelines and transformed targets by itself, step by step."""

from dataclasses import dataclass
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object

from dmpsorh_tune.search.any_estimator import nesting_of
from dmpsorh_tune.search.fitting.rows import Data
from dmpsorh_tune.search.training import copy_with


@dataclass(frozen=True)
class InnerRows:
    """Rows as they reach the inner model."""

    train: Data
    X_test: Any


def fit_wrappers(model: Any, train: Data, X_test: Any) -> InnerRows:
    """Fit all but the inner model. `X_test` may be None.

    The wrappers do the work, so their caching, routing and resampling are as ever.
    """
    wrappers, inner, _ = nesting_of(model)
    if not wrappers:
        return InnerRows(train, X_test)
    _put(wrappers[-1], tap := _Tap(inner))
    model.fit(*train.args, **train.params)
    try:
        if X_test is not None:
            model.predict(X_test)
    except _Reached as reached:
        X_test = reached.args[0]
    _put(wrappers[-1], inner)
    holder = model
    while (part := _fitted_part(holder)) not in (tap, inner):
        holder = part
    _put(holder, inner)
    return InnerRows(tap.data_, X_test)


def around(model: Any, inner: Any, *, with_earlier_steps: bool) -> Any:
    """Return a copy of a model's fitted wrappers around another `inner` model."""
    if not isinstance(model, Pipeline | TransformedTargetRegressor):
        return inner
    part = around(_fitted_part(model), inner, with_earlier_steps=with_earlier_steps)
    if not isinstance(model, Pipeline):
        return copy_with(model, regressor_=part)
    steps = [*model.steps[:-1], (model.steps[-1][0], part)]
    return copy_with(model, steps=steps) if with_earlier_steps else part


def _fitted_part(wrapper: Any) -> Any:
    return wrapper.steps[-1][1] if isinstance(wrapper, Pipeline) else wrapper.regressor_


def _put(wrapper: Any, inner: Any) -> None:
    if isinstance(wrapper, Pipeline):
        wrapper.steps = [*wrapper.steps[:-1], (wrapper.steps[-1][0], inner)]
    else:
        wrapper.regressor = wrapper.regressor_ = inner


class _Reached(Exception):
    """Carries the rows that reached a `_Tap`."""


class _Tap(BaseEstimator):  # type: ignore[misc]
    """Stands in for the inner model, and only takes note of what it is given."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        self.data_ = Data(X, y, params)
        if hasattr(X, "columns"):
            self.feature_names_in_ = X.columns.to_numpy() if hasattr(X, "iloc") else X.columns
        return self

    def predict(self, X: Any) -> Any:
        raise _Reached(X)

    def get_metadata_routing(self) -> Any:
        return get_routing_for_object(self.inner)

    def __sklearn_clone__(self) -> Self:
        return self

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.inner)
