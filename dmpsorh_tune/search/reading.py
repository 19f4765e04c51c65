"""Reading one dict of ``param_distributions`` as dimensions."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from dmpsorh_tune._common import is_integer, is_number
from dmpsorh_tune.search.parameters import Parameters
from dmpsorh_tune.tuning.dimensions import Categorical, Dimension, Integer, Real
from dmpsorh_tune.tuning.foreign import from_optuna
from dmpsorh_tune.tuning.quantiles import Quantiles
from dmpsorh_tune.tuning.values import distinct

_SCALES = {"log": True, "log-uniform": True, "linear": False, "uniform": False}
_POOL_SIZE = 4096  # draws that stand for an object which has only rvs


def read_alternative(
    estimator: Any, entries: Mapping[str, Any], seed: int
) -> tuple[dict[str, Dimension], Parameters]:
    """Return each entry's dimension, sorted by name, and what the estimator says of them."""
    for name in entries:
        if not isinstance(name, str):
            raise TypeError(f"The keys of param_distributions must be names, got {name!r}.")
    dimensions = {}
    for name in sorted(entries):
        with _naming(name):
            dimensions[name] = _read(entries[name], seed)
    choices = {name: d.choices for name, d in dimensions.items() if isinstance(d, Categorical)}
    parameters = Parameters(estimator, choices)
    for name, dimension in dimensions.items():
        with _naming(name):
            parameters.check(name, dimension._value(0.5))
            if isinstance(dimension, Real) and isinstance(entries[name], tuple):
                dimensions[name] = _real_or_integer(name, entries[name], dimension, parameters)
    return dimensions, parameters


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"Parameter {name!r}: {error}") from error.__cause__


def _read(entry: Any, seed: int) -> Dimension:
    entry = from_optuna(entry) or entry
    if isinstance(entry, Categorical):
        return _choices(entry.choices)
    if isinstance(entry, Dimension):
        return entry
    if isinstance(entry, tuple) and (bounds := _range(entry)):
        return bounds
    if hasattr(entry, "support") and (hasattr(entry, "ppf") or hasattr(entry, "icdf")):
        return Quantiles(entry)
    if hasattr(entry, "rvs"):
        state = np.random.RandomState(seed % 2**32)
        return _choices([entry.rvs(random_state=state) for _ in range(_POOL_SIZE)])
    if isinstance(entry, str | bytes | Mapping) or not isinstance(entry, Iterable):
        raise TypeError(
            f"{entry!r} is not a range, a list of choices or a distribution. "
            f"To fix the value, write the list [{entry!r}]."
        )
    return _choices(entry)


def _choices(choices: Iterable[Any]) -> Dimension:
    values = Categorical(choices).choices  # type: ignore[arg-type]
    if isinstance(values, range):
        return Integer(
            min(values[0], values[-1]), max(values[0], values[-1]), step=abs(values.step)
        )
    return Categorical(distinct(values))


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


def _real_or_integer(
    name: str, entry: tuple[Any, ...], real: Real, parameters: Parameters
) -> Real | Integer:
    result: Real | Integer = real
    if real.low.is_integer() and real.high.is_integer():
        fractions = parameters.takes_fractions(name, real.low, real.high)
        if fractions is False or (fractions is None and all(map(is_integer, entry[:2]))):
            result = Integer(entry[0], entry[1], log=real.log)
    if parameters.rejects(name, [result._value(u) for u in np.linspace(0, 1, 33).tolist()]):
        raise ValueError(
            f"The tuple {entry} is read as a range, and the estimator takes no value in it. "
            f"Correct the bounds, or for the one choice {entry} write the list [{entry}]."
        )
    return result
