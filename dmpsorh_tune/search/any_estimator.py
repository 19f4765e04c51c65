"""Copying and looking into an estimator of any library."""

import copy
import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from dmpsorh_tune.search.several import MODEL, PREFIX, Several, own_names


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    """Return an unfitted copy with `params` set. Those are copied too, since one may be a model."""
    if isinstance(estimator, Several):
        estimator, params = estimator.models[params[MODEL]], own_names(params)
    return clone(estimator).set_params(**clone(dict(params), safe=False))


def own_copy(data: Any) -> Any:
    """Return data that a model may edit. What cannot be copied is returned as it is."""
    try:
        return copy.deepcopy(data)
    except Exception:
        return data


def is_fitted(model: Any) -> bool:
    """Tell whether a model has been fitted. CatBoost's has a method of its own for that."""
    if callable(getattr(model, "is_fitted", None)):
        return bool(model.is_fitted())
    try:
        check_is_fitted(model)
    except NotFittedError:
        return False
    return True


def last_step(estimator: Any) -> Any:
    """Return the model at the end of any pipelines."""
    while isinstance(estimator, Pipeline):
        estimator = estimator.steps[-1][1]
    return estimator


class Part(NamedTuple):
    """The model that a wrapper hands its data on to, and the name of that parameter."""

    name: str
    model: Any


def part_of(wrapper: Any) -> Part:
    """Return a pipeline's last step, or the model inside another wrapper, fitted if it is."""
    if isinstance(wrapper, Pipeline):
        return Part(*wrapper.steps[-1])
    name = "estimator" if isinstance(wrapper, FixedThresholdClassifier) else "regressor"
    return Part(name, getattr(wrapper, f"{name}_", getattr(wrapper, name)))


class Nesting(NamedTuple):
    """The model that learns, and the `wrappers` around it, outermost first."""

    wrappers: list[Any]
    model: Any
    #: What comes before the names of its parameters in a setting.
    prefix: str


def nesting_of(model: Any, estimator: Any = None) -> Nesting:
    """Look through pipelines, transformed targets and thresholds.

    `model` was configured from `estimator`.
    """
    wrappers, prefix = [], PREFIX if isinstance(estimator, Several) else ""
    while isinstance(model, Pipeline | TransformedTargetRegressor | FixedThresholdClassifier):
        wrappers.append(model)
        name, model = part_of(model)
        prefix += f"{name}__"
    return Nesting(wrappers, model, prefix)


def has_own_wrapper(model: Any) -> bool:
    """Tell whether a wrapper is of a subclass that may do anything. Imbalanced-learn's is known."""
    modules = [type(wrapper).__module__ for wrapper in nesting_of(model).wrappers]
    return not all(module.startswith(("sklearn.", "imblearn.")) for module in modules)


def constructor_parameters(estimator: Any) -> dict[str, inspect.Parameter]:
    """Return the parameters of every constructor that it inherits, the nearest of each name."""
    kind: type = type(estimator)
    return _parameters_of(kind)


@lru_cache(maxsize=64)
def _parameters_of(own_kind: type) -> dict[str, inspect.Parameter]:
    return {
        name: parameter
        for kind in reversed(own_kind.__mro__[:-1])
        for name, parameter in inspect.signature(kind.__init__).parameters.items()  # type: ignore[misc]
    }


def is_default(model: Any, name: str, value: Any) -> bool:
    """Tell whether a value is what a model's constructor gives a parameter by default."""
    if (parameter := constructor_parameters(model).get(name)) is None:
        return value is None
    return value is parameter.default or (value == parameter.default) is True
