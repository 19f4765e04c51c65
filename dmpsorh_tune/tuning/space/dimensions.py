"""The ranges and choices that users write. They only describe: `axes` does the arithmetic."""

import math
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

from dmpsorh_tune._common import is_integer, is_number
from dmpsorh_tune._pickles import public


class _Range:
    """The checks that `Real` and `Integer` share."""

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


@public
@dataclass(frozen=True)
class Real(_Range):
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


@public
@dataclass(frozen=True)
class Integer(_Range):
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


@public
@dataclass(frozen=True)
class Categorical:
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


Dimension: TypeAlias = Real | Integer | Categorical
