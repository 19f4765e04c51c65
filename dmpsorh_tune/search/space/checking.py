"""Reading one dict of ``param_distributions``, and checking it against the estimator."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.search.space.entries import read_entry
from dmpsorh_tune.search.space.estimator_params import Parameters
from dmpsorh_tune.tuning.space import Axis, ChoiceAxis, Integer, RangeAxis, Real


def read_alternative(
    estimator: Any, entries: Mapping[str, Any], seed: int
) -> tuple[dict[str, Axis], Parameters]:
    """Return each entry's axis, sorted by name, and what the estimator says of them."""
    for name in entries:
        if not isinstance(name, str):
            raise TypeError(f"The keys of param_distributions must be names, got {name!r}.")
    axes = {}
    for name in sorted(entries):
        with _naming(name):
            axes[name] = read_entry(entries[name], seed)
    choices = {name: d.choices for name, d in axes.items() if isinstance(d, ChoiceAxis)}
    parameters = Parameters(estimator, choices)
    for name, axis in axes.items():
        with _naming(name):
            parameters.check(name, axis.value(0.5))
            if isinstance(axis.declared, Real) and isinstance(entries[name], tuple):
                axes[name] = _real_or_integer(name, entries[name], axis.declared, parameters)
    return axes, parameters


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"Parameter {name!r}: {error}") from error.__cause__


def _real_or_integer(
    name: str, entry: tuple[Any, ...], real: Real, parameters: Parameters
) -> RangeAxis:
    result = RangeAxis(real)
    if real.low.is_integer() and real.high.is_integer():
        fractions = parameters.takes_fractions(name, real.low, real.high)
        if fractions is False or (fractions is None and all(map(is_integer, entry[:2]))):
            result = RangeAxis(Integer(entry[0], entry[1], log=real.log))
    if parameters.rejects(name, [result.value(u) for u in np.linspace(0, 1, 33).tolist()]):
        raise ValueError(
            f"The tuple {entry} is read as a range, and the estimator takes no value in it. "
            f"Correct the bounds, or for the one choice {entry} write the list [{entry}]."
        )
    return result
