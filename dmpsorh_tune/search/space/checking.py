"""Reading one dict of ``param_distributions``, and checking it against the estimator."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.search.space.entries import Bounds, as_number, read_entry, spells_number
from dmpsorh_tune.search.space.estimator_params import Parameters
from dmpsorh_tune.tuning.space import Axis, Categorical, ChoiceAxis, RangeAxis, distinct


def read_alternative(
    estimator: Any, entries: Mapping[str, Any], seed: int
) -> tuple[dict[str, Axis], Parameters]:
    """Return each entry's axis, sorted by name, and the estimator's `Parameters`."""
    for name in entries:
        if not isinstance(name, str):
            raise TypeError(f"The keys of param_distributions must be names, got {name!r}.")
    spelt = {}
    for name in sorted(entries):
        with _naming(name):
            spelt[name] = read_entry(entries[name], seed)
    choices = {name: a.choices for name, a in spelt.items() if isinstance(a, ChoiceAxis)}
    parameters, axes = Parameters(estimator, choices, list(spelt)), {}
    for name, reading in spelt.items():
        with _naming(name):
            parameters.check(
                name, reading.low if isinstance(reading, Bounds) else reading.value(0.5)
            )
            axes[name] = _settle(name, entries[name], reading, parameters)
    return axes, parameters


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the parameter's name before the message of any error."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"Parameter {name!r}: {error}") from error.__cause__


def _settle(name: str, entry: Any, reading: Axis | Bounds, parameters: Parameters) -> Axis:
    """Return an entry's axis. The estimator decides between integers, floats and text."""
    if isinstance(reading, Bounds):
        if isinstance(entry, list) and parameters.takes(name, entry[-1]):  # a choice, not a scale
            return ChoiceAxis(Categorical(entry))
        return _real_or_integer(name, entry, reading, parameters)
    if isinstance(reading, ChoiceAxis) and not isinstance(entry, Categorical):
        values = [
            _number(name, value, parameters)
            if isinstance(value, str)
            and spells_number(value)
            and parameters.reads_as_number(name, value)
            else value
            for value in reading.choices
        ]
        return ChoiceAxis(Categorical(distinct(values)))
    return reading


def _number(name: str, text: str, parameters: Parameters) -> float:
    number: float = as_number(text)
    counts = parameters.takes_fractions(name, number, number + 1) is False
    return int(number) if counts and number == int(number) else number


def _real_or_integer(name: str, entry: Any, bounds: Bounds, parameters: Parameters) -> RangeAxis:
    result = RangeAxis(bounds.real())
    numbers = bounds.low, bounds.high, bounds.step or 1
    if all(float(number).is_integer() for number in numbers):
        fractions = parameters.takes_fractions(name, float(bounds.low), float(bounds.high))
        if fractions is False or (fractions is None and all(map(is_integer, numbers))):
            result = RangeAxis(bounds.integer())
    # The range is refused only if 33 evenly spaced values all are. The number is a guess.
    if parameters.rejects(name, [result.value(u) for u in np.linspace(0, 1, 33).tolist()]):
        raise ValueError(
            f"The {type(entry).__name__} {entry} is read as a range, and the estimator takes no "
            f"value in it. Correct the bounds, or for that one choice write the list [{entry}]."
        )
    return result
