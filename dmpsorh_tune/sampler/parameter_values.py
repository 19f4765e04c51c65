"""One parameter across the trials of a study, and where each of its values lies on an axis."""

import math
from array import array
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from dmpsorh_tune._common import Floats, is_number
from dmpsorh_tune.tuning.space import (
    UNUSED,
    Categorical,
    ChoiceAxis,
    RangeAxis,
    axis_of,
    from_optuna,
)

# A range that changes within this many uses is taken to be computed by the objective, since people
# change one only after many trials. A guess.
_BRIEF = 3
# Each such change keeps the parameter counted as dependent for this many further uses. A guess.
_MEMORY = 10
# Values from outside the current range still inform the model, up to this many widths of the range
# away. A guess.
_REACH = 1.0


class ParameterValues:
    """A parameter's value and distribution in each row that has one."""

    def __init__(self) -> None:
        self.rows = array("q")
        self._numbers = array("d")
        self._labels = array("q")  # an index into _choices, or -1 for a value of a range
        self._choices: list[Any] = []
        self._distributions: list[BaseDistribution] = []
        #: The uses whose range differs from that of the use before.
        self._changes: list[int] = []
        self._cells: list[tuple[float, float, float]] = []  # filled on demand
        self._axis: tuple[BaseDistribution, RangeAxis | ChoiceAxis] | None = None

    def append(self, row: int, value: Any, distribution: BaseDistribution) -> None:
        """Add a row after the last."""
        if is_range(distribution):
            if self._distributions and distribution != self.latest:
                self._changes.append(len(self.rows))
        elif value not in self._choices:
            self._choices.append(value)
        self._labels.append(-1 if is_range(distribution) else _index(self._choices, value))
        self._numbers.append(float(value) if is_number(value) else UNUSED)
        self._distributions.append(distribution)
        self.rows.append(row)

    def truncate(self, n_rows: int) -> None:
        """Forget row `n_rows` and those after it."""
        while self.rows and self.rows[-1] >= n_rows:
            del self.rows[-1], self._numbers[-1], self._labels[-1], self._distributions[-1]
        while self._changes and self._changes[-1] >= len(self.rows):
            del self._changes[-1]
        del self._cells[len(self.rows) :]

    @property
    def latest(self) -> BaseDistribution:
        """The range or the choices that were last asked for."""
        return self._distributions[-1]

    @property
    def has_dependent_range(self) -> bool:
        """Whether the range keeps changing, as it does when it depends on another parameter."""
        if len(self._changes) < 2 or not is_range(self.latest):
            return False
        n_brief = int(np.count_nonzero(np.diff([0, *self._changes]) <= _BRIEF))
        return n_brief >= 2 and len(self.rows) - self._changes[-1] <= _MEMORY * n_brief

    def axis(self, distribution: BaseDistribution) -> RangeAxis | ChoiceAxis:
        """Return `axis_for` a distribution. It is kept, since there may be hundreds of choices."""
        if self._axis is None or self._axis[0] != distribution:
            self._axis = distribution, axis_for(distribution)
        return self._axis[1]

    def positions(self, axis: RangeAxis | ChoiceAxis) -> Floats:
        """Return the position of each value, as `position_of` does."""
        if isinstance(axis, RangeAxis):
            return _range_positions(np.array(self._numbers), axis)
        labels = np.array([*(position_of(choice, axis) for choice in self._choices), UNUSED])
        return labels.take(np.array(self._labels))

    def own_cells(self) -> Floats:
        """Return the `cell_of` each value within the range that it was asked from."""
        done = len(self._cells)
        self._cells += map(cell_of, self._numbers[done:], self._distributions[done:])
        return np.array(self._cells)


def is_range(distribution: BaseDistribution) -> TypeGuard[FloatDistribution | IntDistribution]:
    """Tell a range from choices."""
    return isinstance(distribution, FloatDistribution | IntDistribution)


def position_of(value: Any, axis: RangeAxis | ChoiceAxis) -> float:
    """Return the position of one value, which may be out of range. `UNUSED` if it has none."""
    if isinstance(axis, RangeAxis):
        return _range_positions(np.array(float(value) if is_number(value) else UNUSED), axis).item()
    with suppress(ValueError):
        position = axis.position(axis.choices[_index(axis.choices, value)])
        return UNUSED if position is None else position
    return UNUSED


def cell_of(value: float, distribution: BaseDistribution) -> tuple[float, float, float]:
    """Return the first position that gives `value` in a range, its own, and the last."""
    if not (is_range(distribution) and math.isfinite(value)):
        return -math.inf, UNUSED, math.inf
    start, own, end = _range_axis(distribution).cell(value)
    return start, min(max(own, -_REACH), 1 + _REACH), end


def axis_for(distribution: BaseDistribution) -> RangeAxis | ChoiceAxis:
    """Return the axis that searches a distribution."""
    if is_range(distribution):
        return _range_axis(distribution)
    if not isinstance(dimension := from_optuna(distribution), Categorical):
        raise TypeError(f"{distribution!r} is not a float, integer or categorical distribution.")
    # Optuna records 1, 1.0 and True all as the first of them, so only that one is offered.
    choices = dimension.choices
    return ChoiceAxis(Categorical([c for i, c in enumerate(choices) if _index(choices, c) == i]))


@lru_cache(maxsize=2048)
def _range_axis(distribution: BaseDistribution) -> RangeAxis:
    axis = axis_of(from_optuna(distribution))  # type: ignore[arg-type]
    assert isinstance(axis, RangeAxis)
    return axis


def _range_positions(values: Floats, axis: RangeAxis) -> Floats:
    if axis.size == 1:
        return np.where(values == axis.low, 0.5, UNUSED)
    return axis.scale(values).clip(-_REACH, 1 + _REACH)


def _index(choices: Any, value: Any) -> int:
    """Find a choice as Optuna does: by equality, with NaN equal to NaN."""
    if isinstance(value, float) and math.isnan(value):
        return [isinstance(c, float) and math.isnan(c) for c in choices].index(True)
    return int(choices.index(value))
