"""One parameter's values, mapped to and from a position in [0, 1]."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats, is_integer, is_number
from dmpsorh_tune.tuning.values import same_value


class Dimension(ABC):
    """What the tuner needs to know of a parameter.

    The members have leading underscores because three subclasses are public and these are not.
    """

    @property
    @abstractmethod
    def _size(self) -> float:
        """The number of values, which is infinite for a continuous range."""

    @property
    def _ordered(self) -> bool:
        """Whether values at nearby positions are alike."""
        return True

    @property
    def _even(self) -> bool:
        """Whether the values own equally wide cells of the unit interval."""
        return False

    @abstractmethod
    def _value(self, position: float) -> Any:
        """Return the valid value at any position."""

    @abstractmethod
    def _position(self, value: Any) -> float | None:
        """Return the position that stands for `value`, or None if that is not a valid value."""

    def _snap(self, positions: Floats) -> Floats:
        """Return the position that stands for the value at each of `positions`."""
        return snap_evenly(positions, float(self._size))

    def _levels(self) -> Iterator[float]:
        """Yield the position of each value of a finite dimension."""
        return ((index + 0.5) / self._size for index in range(int(self._size)))


def snap_evenly(positions: Floats, sizes: Floats | float) -> Floats:
    """Move positions to the centres of their cells, of which there are `sizes`."""
    centres: Floats = (np.minimum(np.floor(positions * sizes), sizes - 1) + 0.5) / sizes
    return centres


class Range(Dimension):
    """The arithmetic that `Real` and `Integer` share."""

    low: float
    high: float
    log: bool
    step: float | None

    def _check(self) -> None:
        low, high = self.low, self.high
        for end in (low, high):
            if not is_number(end):
                mend = " Convert text with float()." if isinstance(end, str) else ""
                raise TypeError(f"The bounds of a range must be numbers, got {end!r}.{mend}")
        if not math.isfinite(high - low):
            raise ValueError(f"The bounds ({low}, {high}) are not finite. Give finite bounds.")
        if low > high:
            raise ValueError(
                f"low is above high in ({low}, {high}). Write ({high}, {low}) for a range, "
                f"or the list [{low}, {high}] for two choices."
            )
        if self.log not in (True, False):
            raise TypeError(f"log must be True or False, got {self.log!r}.")
        if self.log and low <= 0:
            raise ValueError(
                f"A log range must lie above zero, got ({low}, {high}). "
                "Raise low to a positive number, or use a linear range."
            )
        if self.step is not None and not (is_number(self.step) and 0 < self.step < math.inf):
            raise ValueError(f"step must be a positive number, got {self.step!r}.")

    @cached_property
    def _size(self) -> float:
        if self.low == self.high:
            return 1
        if self.step is None:
            return math.inf
        return math.floor((_exact(self.high) - _exact(self.low)) / _exact(self.step)) + 1

    @property
    def _even(self) -> bool:
        return self._size == 1 or (self.step is not None and not self.log)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """The unit interval's ends: half a step wide of the values, so each gets a full cell."""
        low, high = float(self.low), float(self.high)
        if self.step is not None:
            low, high = low - self.step / 2, low + (self._size - 0.5) * self.step
        if self.log:
            return math.log(max(low, self.low / 2)), math.log(high)
        return low, high

    def _scale(self, values: Floats) -> Floats:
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
        return np.minimum(np.maximum(indices, 0), float(self._size - 1))

    def _snap(self, positions: Floats) -> Floats:
        if self._even:
            return super()._snap(positions)
        if self.step is None:
            return positions
        return self._scale(self.low + self._indices(positions) * self.step)

    def _levels(self) -> Iterator[float]:
        values = (self.low + index * (self.step or 0) for index in range(int(self._size)))
        return (self._scale(np.array(float(value))).item() for value in values)

    def _number(self, position: float) -> Fraction | float:
        if position <= 0:
            return _exact(self.low)
        if self.step is None:
            value = self.high if position >= 1 else self._unscale(np.array(position)).item()
            return min(max(value, self.low), self.high)
        size = int(self._size)
        index = position * size if self._even else self._indices(np.array(position)).item()
        return _exact(self.low) + min(int(index), size - 1) * _exact(self.step)

    def _position(self, value: Any) -> float | None:
        slack = 1e-8 * (self.step or 0)
        if not (is_number(value) and self.low - slack <= value <= self.high + slack):
            return None
        if self.step is not None and abs(math.remainder(value - self.low, self.step)) > slack:
            return None
        return self._scale(np.array(float(value))).item()


def _exact(number: float) -> Fraction:
    """Return a number as it is written, so that three steps of 0.1 make 0.3."""
    return Fraction(str(number))


@dataclass(frozen=True)
class Real(Range):
    """A range of floats, both ends included.

    Parameters
    ----------
    low, high : float
        The ends.
    log : bool, default=False
        Search the logarithm, so that each order of magnitude gets equal attention.
    step : float, optional
        Allow only ``low``, ``low + step`` and so on, up to `high`.

    Examples
    --------
    >>> Real(1e-4, 1.0, log=True)
    Real(low=0.0001, high=1.0, log=True, step=None)
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        self._check()
        for name in ("low", "high") if self.step is None else ("low", "high", "step"):
            object.__setattr__(self, name, float(getattr(self, name)))

    def _value(self, position: float) -> float:
        return float(self._number(position))


@dataclass(frozen=True)
class Integer(Range):
    """A range of integers, both ends included.

    Parameters
    ----------
    low, high : int
        The ends.
    log : bool, default=False
        Search the logarithm, so that each order of magnitude gets equal attention.
    step : int, default=1
        Allow only ``low``, ``low + step`` and so on, up to `high`.

    Examples
    --------
    >>> Integer(32, 512, step=32)
    Integer(low=32, high=512, log=False, step=32)
    """

    low: int
    high: int
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        self._check()
        for name in ("low", "high", "step"):
            value = getattr(self, name)
            if not (is_integer(value) or (is_number(value) and value == int(value))):
                raise ValueError(
                    f"{name} must be a whole number, got {value!r}. Use Real for fractions."
                )
            object.__setattr__(self, name, int(value))

    def _value(self, position: float) -> int:
        return int(self._number(position))


@dataclass(frozen=True)
class Categorical(Dimension):
    """Choices of any objects, each of which arrives as given.

    Parameters
    ----------
    choices : iterable
        At least one. If all are numbers they are searched as ordered, whatever their order here.

    Examples
    --------
    >>> Categorical([(64,), (64, 32)])
    Categorical(choices=((64,), (64, 32)))
    """

    choices: Sequence[Any]

    def __post_init__(self) -> None:
        choices: Any = self.choices
        if isinstance(choices, str | bytes | dict) or not isinstance(choices, Iterable):
            raise TypeError(f"{choices!r} is not a list of choices. For one, write [{choices!r}].")
        if isinstance(choices, Set):  # whose order differs between processes
            choices = sorted(choices, key=repr)
        choices = choices if isinstance(choices, range) else tuple(choices)
        if not choices:
            raise ValueError("There are no choices. Give at least one.")
        object.__setattr__(self, "choices", choices)

    @cached_property
    def _ordered(self) -> bool:
        return all(is_number(choice) and choice == choice for choice in self.choices)

    @cached_property
    def _cells(self) -> Sequence[Any]:
        return sorted(self.choices) if self._ordered else self.choices

    @property
    def _size(self) -> float:
        return len(self.choices)

    @property
    def _even(self) -> bool:
        return True

    def _value(self, position: float) -> Any:
        size = len(self.choices)
        return self._cells[min(max(int(position * size), 0), size - 1)]

    def _position(self, value: Any) -> float | None:
        # The closest kind of match wins: 1.0 is not 1 where both are choices.
        for matches in (operator.is_, same_value, partial(same_value, exact=False)):
            for index, choice in enumerate(self._cells):
                if matches(choice, value):
                    return (index + 0.5) / self._size
        return None
