"""Comparing parameter values, which may be arrays, containers or models."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dmpsorh_tune._common import is_number


def same_value(a: Any, b: Any, *, exact: bool = True) -> bool:
    """Tell whether two values are the same setting. Unless `exact`, 1 is the same as 1.0."""
    if a is b:
        return True
    a, b = (v.item() if isinstance(v, np.generic) else v for v in (a, b))
    if type(a) is not type(b):
        return not exact and is_number(a) and is_number(b) and bool(a == b)
    if isinstance(a, list | tuple):
        pairs = zip(a, b, strict=False)
        return len(a) == len(b) and all(same_value(x, y, exact=exact) for x, y in pairs)
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same_value(a[k], b[k], exact=exact) for k in a)
    if hasattr(a, "get_params") and not isinstance(a, type):
        return same_value(a.get_params(deep=False), b.get_params(deep=False), exact=exact)
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b)
    return (a == b) is True or (isinstance(a, float) and a != a and b != b)


def distinct(values: Iterable[Any]) -> list[Any]:
    """Return the values without repeats. Objects that are not plain data repeat only themselves."""
    return list({_key(value): value for value in values}.values())


def _key(value: Any) -> Hashable:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, list | tuple):
        return type(value), *map(_key, value)
    if isinstance(value, dict):
        return frozenset((_key(name), _key(item)) for name, item in value.items())
    return repr(value) if isinstance(value, str | int | float) else id(value)
