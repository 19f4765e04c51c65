"""Copying and looking into an estimator of any library."""

import copy
import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    """Return an unfitted copy with `params` set. Those are copied too, since one may be a model."""
    return clone(estimator).set_params(**clone(dict(params), safe=False))


def own_copy(data: Any) -> Any:
    """Return data that a model may edit. What cannot be copied is returned as it is."""
    try:
        return copy.deepcopy(data)
    except Exception:
        return data


def last_step(estimator: Any) -> Any:
    """Return the model at the end of any pipelines."""
    while isinstance(estimator, Pipeline):
        estimator = estimator.steps[-1][1]
    return estimator


def last_step_prefix(estimator: Any) -> str:
    """Return what comes before the names of that model's parameters."""
    if not isinstance(estimator, Pipeline):
        return ""
    name, step = estimator.steps[-1]
    return f"{name}__{last_step_prefix(step)}"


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
