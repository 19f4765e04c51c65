"""One parameter's values, mapped to and from a position in [0, 1]."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats, is_number
from dmpsorh_tune.tuning.space.dimensions import Categorical, Dimension, Integer, Real
from dmpsorh_tune.tuning.space.equality import same_value


class Axis(ABC):
    """What the tuner needs to know of a parameter."""

    #: What the user wrote, or the dimension that it was read as.
    declared: Any

    @property
    @abstractmethod
    def size(self) -> float:
        """The number of values, which is infinite for a continuous range."""

    @property
    def ordered(self) -> bool:
        """Whether values at nearby positions are alike."""
        return True

    @property
    def even(self) -> bool:
        """Whether the values own equally wide cells of the unit interval."""
        return False

    @abstractmethod
    def value(self, position: float) -> Any:
        """Return the valid value at any position."""

    @abstractmethod
    def position(self, value: Any) -> float | None:
        """Return the position that stands for `value`, or None if that is not a valid value."""

    def snap(self, positions: Floats) -> Floats:
        """Return the position that stands for the value at each of `positions`."""
        return snap_evenly(positions, float(self.size))

    def levels(self) -> Iterator[float]:
        """Yield the position of each value of a finite axis."""
        return ((index + 0.5) / self.size for index in range(int(self.size)))


def snap_evenly(positions: Floats, sizes: Floats | float) -> Floats:
    """Move positions to the centres of their cells, of which there are `sizes`."""
    centres: Floats = (np.minimum(np.floor(positions * sizes), sizes - 1) + 0.5) / sizes
    return centres


class RangeAxis(Axis):
    """The numbers of a `Real` or an `Integer`."""

    def __init__(self, declared: Real | Integer) -> None:
        self.declared = declared
        self.low, self.high = declared.low, declared.high
        self.log, self.step = declared.log, declared.step

    @cached_property
    def size(self) -> float:
        if self.low == self.high:
            return 1
        if self.step is None:
            return math.inf
        return math.floor((_exact(self.high) - _exact(self.low)) / _exact(self.step)) + 1

    @property
    def even(self) -> bool:
        return self.size == 1 or (self.step is not None and not self.log)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """The unit interval's ends: half a step wide of the values, so each gets a full cell."""
        low, high = float(self.low), float(self.high)
        if self.step is not None:
            low, high = low - self.step / 2, low + (self.size - 0.5) * self.step
        if self.log:
            return math.log(max(low, self.low / 2)), math.log(high)
        return low, high

    def scale(self, values: Floats) -> Floats:
        """Return the positions of any numbers, also those outside the range or off its steps."""
        start, end = self._ends
        if start == end:
            return np.where(np.isnan(values), np.nan, 0.5)
        if self.log:
            values = np.log(np.maximum(values, np.finfo(float).smallest_subnormal))
        return (values - start) / (end - start)

    def _unscale(self, positions: Floats) -> Floats:
        start, end = self._ends
        values = start + positions * (end - start)
        return np.exp(values) if self.log else values

    def _indices(self, positions: Floats) -> Floats:
        indices = np.rint((self._unscale(positions) - self.low) / (self.step or 1))
        return np.minimum(np.maximum(indices, 0), float(self.size - 1))

    def snap(self, positions: Floats) -> Floats:
        if self.even:
            return super().snap(positions)
        if self.step is None:
            return positions
        return self.scale(self.low + self._indices(positions) * self.step)

    def cell(self, value: float) -> tuple[float, float, float]:
        """Return where the positions that give `value` begin, its own, and where they end."""
        half = (self.step or 0) / 2
        start, own, end = self.scale(np.array([value - half, value, value + half])).tolist()
        return (-math.inf, 0.5, math.inf) if self.size == 1 else (start, own, end)

    def levels(self) -> Iterator[float]:
        values = (self.low + index * (self.step or 0) for index in range(int(self.size)))
        return (self.scale(np.array(float(value))).item() for value in values)

    def _number(self, position: float) -> Fraction | float:
        if position <= 0:
            return _exact(self.low)
        if self.step is None:
            value = self.high if position >= 1 else self._unscale(np.array(position)).item()
            return min(max(value, self.low), self.high)
        size = int(self.size)
        index = position * size if self.even else self._indices(np.array(position)).item()
        return _exact(self.low) + min(int(index), size - 1) * _exact(self.step)

    def value(self, position: float) -> float:
        number = self._number(position)
        return int(number) if isinstance(self.declared, Integer) else float(number)

    def position(self, value: Any) -> float | None:
        slack = 1e-8 * (self.step or 0)
        if not (is_number(value) and self.low - slack <= value <= self.high + slack):
            return None
        if self.step is not None and abs(math.remainder(value - self.low, self.step)) > slack:
            return None
        return self.scale(np.array(float(value))).item()


def _exact(number: float) -> Fraction:
    """Return a number as it is written, so that three steps of 0.1 make 0.3."""
    return Fraction(str(number))


class ChoiceAxis(Axis):
    """The choices of a `Categorical`, one cell each."""

    def __init__(self, declared: Categorical) -> None:
        self.declared, self.choices = declared, declared.choices

    @cached_property
    def ordered(self) -> bool:
        return all(is_number(choice) and choice == choice for choice in self.choices)

    @cached_property
    def _cells(self) -> Sequence[Any]:
        return sorted(self.choices) if self.ordered else self.choices

    @cached_property
    def _index_of(self) -> dict[int, int]:
        cells = () if isinstance(self.choices, range) else self._cells
        return {id(choice): index for index, choice in reversed(list(enumerate(cells)))}

    @property
    def size(self) -> float:
        return len(self.choices)

    @property
    def even(self) -> bool:
        return True

    def value(self, position: float) -> Any:
        size = len(self.choices)
        return self._cells[min(max(int(position * size), 0), size - 1)]

    def position(self, value: Any) -> float | None:
        if (index := self._index_of.get(id(value))) is not None:
            return (index + 0.5) / self.size
        # The closest kind of match wins: 1.0 is not 1 where both are choices.
        for matches in (same_value, partial(same_value, exact=False)):
            for index, choice in enumerate(self._cells):
                if matches(choice, value):
                    return (index + 0.5) / self.size
        return None


def axis_of(dimension: Dimension) -> RangeAxis | ChoiceAxis:
    """Return the axis along which a dimension is searched."""
    return ChoiceAxis(dimension) if isinstance(dimension, Categorical) else RangeAxis(dimension)
