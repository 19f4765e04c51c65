"""Array types and argument checks that every layer uses."""

import math
from datetime import timedelta
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

#: Outcomes are clipped to this size, at which their sums and products do not overflow.
HUGE = 1e100


def is_number(value: object) -> bool:
    """Tell whether `value` is a real number. Booleans are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_integer(value: object) -> bool:
    """Tell whether `value` has an integer type. Booleans do not."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def class_names(value: object, package: str) -> set[str]:
    """Return which of a package's classes `value` is an instance of, without importing it."""
    kinds = type(value).__mro__
    return {kind.__name__ for kind in kinds if kind.__module__.partition(".")[0] == package}


def read_seconds(time_budget: Any) -> float | None:
    """Return the seconds that the argument ``time_budget`` stands for."""
    if time_budget is None:
        return None
    seconds = time_budget.total_seconds() if isinstance(time_budget, timedelta) else time_budget
    if not (is_number(seconds) and 0 < seconds < math.inf):
        raise ValueError(
            "time_budget must be a positive, finite number of seconds or a timedelta, such as 600 "
            f"or timedelta(minutes=10), got {time_budget!r}."
        )
    return float(seconds)


def check_count(name: str, value: Any, minimum: int) -> None:
    """Raise unless `value` is an integer of at least `minimum`."""
    message = f"{name} must be an integer of at least {minimum}, got {value!r}."
    if not is_integer(value):
        raise TypeError(message)
    if value < minimum:
        raise ValueError(message)
