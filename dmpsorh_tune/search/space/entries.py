"""Reading one entry of ``param_distributions`` by its spelling alone."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmpsorh_tune._common import class_names, is_number
from dmpsorh_tune.tuning.space import (
    Axis,
    Categorical,
    ChoiceAxis,
    Dimension,
    Integer,
    QuantileAxis,
    RangeAxis,
    Real,
    distinct,
    from_optuna,
)

#: For each name of a scale, whether it is logarithmic.
_SCALES = {"log": True, "log-uniform": True, "linear": False, "uniform": False}
#: Misspellings of a log scale. They raise, because they would otherwise be read as a third choice.
_NEAR_SCALES = ("loguniform", "logarithmic", "logscale", "log10")
#: For each name of a type, whether it means integers.
_KINDS = {"int": True, "integer": True, "float": False, "real": False}
# An object that has only rvs is replaced by the distinct values among this many draws. A guess.
_POOL_SIZE = 4096


@dataclass(frozen=True)
class Bounds:
    """A range as it was written, which leaves it to the estimator whether it is of integers."""

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        self.real()

    def real(self) -> Real:
        """Return it as a range of floats."""
        return Real(self.low, self.high, self.log, self.step)

    def integer(self) -> Integer:
        """Return it as a range of integers."""
        whole: Any = self.low, self.high, self.log, self.step or 1
        return Integer(*whole)


def read_entry(entry: Any, seed: int) -> Axis | Bounds:
    """Return an entry's axis, or its `Bounds` if the estimator must say whether it is integer."""
    entry = from_optuna(entry) or _from_skopt(entry) or entry
    if isinstance(entry, Mapping):
        entry = _from_dict(entry)
    if isinstance(entry, Categorical):
        return _choices(entry.choices)
    if isinstance(entry, Real | Integer):
        return RangeAxis(entry)
    if isinstance(entry, Bounds):
        return entry
    if isinstance(entry, tuple) and (bounds := _from_tuple(entry)):
        return bounds
    if isinstance(entry, list) and (bounds := _from_list(entry)):
        return bounds
    if hasattr(entry, "support") and (hasattr(entry, "ppf") or hasattr(entry, "icdf")):
        return QuantileAxis(entry)
    if hasattr(entry, "rvs"):
        state = np.random.RandomState(seed % 2**32)
        return _choices([entry.rvs(random_state=state) for _ in range(_POOL_SIZE)])
    if isinstance(entry, str | bytes) or not isinstance(entry, Iterable):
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


def _from_skopt(entry: Any) -> Dimension | None:
    kinds = class_names(entry, "skopt")
    if "Categorical" in kinds:
        return Categorical(entry.categories)
    for name, kind in (("Real", Real), ("Integer", Integer)):
        if name in kinds:
            return kind(entry.low, entry.high, log=entry.prior == "log-uniform")
    return None


def _from_dict(entry: Mapping[Any, Any]) -> Dimension | Bounds:
    if entry.keys() == {"choices"}:
        return Categorical(entry["choices"])
    scale, kind = (str(entry.get(k, "")).lower() for k in ("scale", "type"))
    fits = {"low", "high"} <= entry.keys() <= {"low", "high", "log", "step", "scale", "type"}
    if not (fits and scale in {"", *_SCALES} and kind in {"", *_KINDS}):
        raise TypeError(
            f"{entry!r} is not a range. Write {{'low': 0.001, 'high': 1000.0, 'log': True}}, "
            "with a 'step' or a 'type' ('int' or 'float') if you like, or as "
            f"Real(0.001, 1000.0, log=True). For a dict as the one choice, write [{entry!r}]."
        )
    low, high, step = (as_number(entry.get(key)) for key in ("low", "high", "step"))
    bounds = Bounds(low, high, entry.get("log", _SCALES.get(scale, False)), step)
    return bounds if not kind else bounds.integer() if _KINDS[kind] else bounds.real()


def _from_list(entry: list[Any]) -> Bounds | None:
    """Return the range that ``[low, high, scale]`` stands for, as JSON and YAML have no tuples."""
    if len(entry) == 3 and isinstance(entry[2], str) and all(map(spells_number, entry[:2])):
        return _from_tuple((*map(as_number, entry[:2]), entry[2]))
    return None


def _from_tuple(entry: tuple[Any, ...]) -> Bounds | None:
    """Return the range that a tuple spells, or None if it spells choices."""
    ends, rest = entry[:2], entry[2:]
    if len(rest) == 2 and isinstance(rest[0], str) and rest[0] == "log-uniform":
        rest = rest[:1]  # scikit-optimize's base, which changes nothing
    scale = rest[0].lower() if len(rest) == 1 and isinstance(rest[0], str) else None
    if len(ends) < 2 or (rest and scale is None):
        return None
    if all(map(is_number, ends)):
        if scale is None or scale in _SCALES:
            return Bounds(ends[0], ends[1], log=_SCALES.get(scale or "linear", False))
        if "".join(filter(str.isalnum, scale)) in _NEAR_SCALES:
            raise ValueError(f"{rest[0]!r} is not a scale. Write {(*ends, 'log')}.")
    elif all(map(spells_number, ends)) and (scale is None or scale in _SCALES):
        numbers = (*(float(end) for end in ends), *rest)
        raise TypeError(
            f"The bounds in {entry} are text, as YAML reads 1e-3. Write the numbers {numbers}, "
            f"or for choices the list {list(ends)}."
        )
    return None


def spells_number(value: Any) -> bool:
    """Tell whether a value is a number, or text that spells a finite one."""
    try:
        return is_number(value) or (isinstance(value, str) and math.isfinite(float(value)))
    except ValueError:
        return False


def as_number(value: Any) -> Any:
    """Return text that spells a number as that number, and anything else as it is."""
    if not (isinstance(value, str) and spells_number(value)):
        return value
    return int(value) if value.strip().lstrip("+-").isdigit() else float(value)
