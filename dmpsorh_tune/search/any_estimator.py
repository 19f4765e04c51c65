"""Copying an estimator of any library, and reading its constructors."""

import inspect
from collections.abc import Mapping
from typing import Any

from sklearn.base import clone


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    """Return an unfitted copy with `params` set. Those are copied too, since one may be a model."""
    return clone(estimator).set_params(**clone(dict(params), safe=False))


def constructor_parameters(estimator: Any) -> dict[str, inspect.Parameter]:
    """Return the parameters of every constructor that it inherits, the nearest of each name."""
    return {
        name: parameter
        for kind in reversed(type(estimator).__mro__[:-1])
        for name, parameter in inspect.signature(kind.__init__).parameters.items()  # type: ignore[misc]
    }
