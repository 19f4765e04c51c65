"""Reading one entry of ``param_distributions`` by its spelling alone."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dmpsorh_tune._common import is_number
from dmpsorh_tune.tuning.space import (
    Axis,
    Categorical,
    ChoiceAxis,
    Integer,
    QuantileAxis,
    RangeAxis,
    Real,
    distinct,
    from_optuna,
)

_SCALES = {"log": True, "log-uniform": True, "linear": False, "uniform": False}
_POOL_SIZE = 4096  # draws that stand for an object which has only rvs


def read_entry(entry: Any, seed: int) -> Axis:
    """Return the axis that an entry spells. A tuple's range is real until it is checked."""
    entry = from_optuna(entry) or entry
    if isinstance(entry, Categorical):
        return _choices(entry.choices)
    if isinstance(entry, Real | Integer):
        return RangeAxis(entry)
    if isinstance(entry, tuple) and (bounds := _range(entry)):
        return RangeAxis(bounds)
    if hasattr(entry, "support") and (hasattr(entry, "ppf") or hasattr(entry, "icdf")):
        return QuantileAxis(entry)
    if hasattr(entry, "rvs"):
        state = np.random.RandomState(seed % 2**32)
        return _choices([entry.rvs(random_state=state) for _ in range(_POOL_SIZE)])
    if isinstance(entry, str | bytes | Mapping) or not isinstance(entry, Iterable):
        raise TypeError(
            f"{entry!r} is not a range, a list of choices or a distribution. "
            f"To fix the value, write the list [{entry!r}]."
        )
    return _choices(entry)


def _choices(choices: Iterable[Any]) -> Axis:
    values = Categorical(choices).choices  # type: ignore[arg-type]
    if isinstance(values, range):
        low, high = sorted((values[0], values[-1]))
        return RangeAxis(Integer(low, high, step=abs(values.step)))
    return ChoiceAxis(Categorical(distinct(values)))


def _range(entry: tuple[Any, ...]) -> Real | None:
    """Return the range that a tuple spells, or None if it spells choices."""
    ends, rest = entry[:2], entry[2:]
    scale = rest[0].lower() if len(rest) == 1 and isinstance(rest[0], str) else None
    if len(ends) < 2 or (rest and scale is None):
        return None
    if all(map(is_number, ends)):
        if scale is None or scale in _SCALES:
            return Real(ends[0], ends[1], log=_SCALES.get(scale or "linear", False))
        if scale.replace("_", "").replace(" ", "") in ("loguniform", "logarithmic", "log-scale"):
            raise ValueError(f"{rest[0]!r} is not a scale. Write {(*ends, 'log')}.")
    elif all(map(_spells_number, ends)) and (scale is None or scale in _SCALES):
        numbers = (*(float(end) for end in ends), *rest)
        raise TypeError(
            f"The bounds in {entry} are text, as YAML reads 1e-3. Write the numbers {numbers}, "
            f"or for choices the list {list(ends)}."
        )
    return None


def _spells_number(value: Any) -> bool:
    try:
        return is_number(value) or (isinstance(value, str) and math.isfinite(float(value)))
    except ValueError:
        return False
