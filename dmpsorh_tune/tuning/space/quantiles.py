"""Axes whose positions are quantiles of a probability distribution."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats, is_number
from dmpsorh_tune.tuning.space.axes import Axis

# A swarm sits on the edges of its box, where random draws never land. There a distribution may be
# infinite, outside its own range, or at a value that the model rejects, as C = 0 in uniform(0, 4).
# So these shares of the probability (guesses) are left out at a finite and at an infinite end.
_BOUNDED_MARGIN = 1e-6
_UNBOUNDED_MARGIN = 1e-3
# The table of a discrete distribution holds 4,096 values one by one, and from there on in steps of
# a thousandth. That bounds its size.
_EXACT = 4096
_GROWTH = 1.001


class QuantileAxis(Axis):
    """A ``scipy.stats`` distribution, frozen or new-style, searched through its quantiles."""

    def __init__(self, distribution: Any) -> None:
        self.declared = distribution
        self._law = distribution = _Table(distribution) if _is_slow(distribution) else distribution
        self._quantile: Callable[[Any], Any] = (
            distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
        )
        low, high = (
            _BOUNDED_MARGIN if np.isfinite(end).all() else _UNBOUNDED_MARGIN
            for end in distribution.support()
        )
        self._start, self._width = low, 1 - high - low
        ends = np.array([self._at(0.0), self._at(1.0)], dtype=float)
        if ends.shape != (2,) or not np.isfinite(ends).all():
            raise ValueError(
                "The distribution does not give single finite numbers. Check its arguments: "
                "scipy's uniform takes (loc, scale), and loguniform needs 0 < a < b."
            )
        self._low, self._high = ends.tolist()
        # New-style continuous distributions have a pmf too, which is zero.
        self._discrete = hasattr(distribution, "pmf") and bool(distribution.pmf(self._low) > 0)

    def _at(self, positions: Floats | float) -> Any:
        return self._quantile(self._start + np.clip(positions, 0, 1) * self._width)

    def _centres(self, values: Any) -> Floats:
        above = self._law.cdf(values)
        below = above - self._law.pmf(values) if self._discrete else above
        centres: Floats = np.clip((np.array([below, above]) - self._start) / self._width, 0, 1)
        return np.asarray(centres.mean(axis=0))

    @property
    def size(self) -> float:
        # An upper bound is enough where the values are not consecutive integers.
        return 2**53 if self._discrete else math.inf

    def value(self, position: float) -> float:
        value = float(self._at(position))
        return int(value) if self._discrete and value.is_integer() else value

    def position(self, value: Any) -> float | None:
        low, high = self._law.support()
        if not (is_number(value) and low <= value <= high):
            return None
        if self._discrete and self._law.pmf(value) == 0:
            return None
        return self._centres(value).item()

    def snap(self, positions: Floats) -> Floats:
        return self._centres(self._at(positions)) if self._discrete else positions

    def levels(self) -> Iterator[float]:
        value = self._low
        yield self._centres(value).item()
        while value < self._high:
            value = self._quantile(self._law.cdf(value) + 1e-12)
            yield self._centres(value).item()


def _is_slow(distribution: Any) -> bool:
    """Tell whether SciPy finds a discrete distribution's quantiles by adding up its whole mass.

    With a heavy tail, as that of ``zipf``, this takes without end.
    """
    low, high = distribution.support()
    if not (hasattr(distribution, "pmf") and np.ndim(low) == 0 and np.isfinite(low)):
        return False
    if not hasattr(distribution, "ppf"):  # new-style
        return bool(high == math.inf and distribution.pmf(low) > _UNBOUNDED_MARGIN)
    kinds = type(getattr(distribution, "dist", distribution)).__mro__
    formula_from = next((kind.__name__ for kind in kinds if "_ppf" in vars(kind)), None)
    return formula_from in ("rv_generic", "rv_discrete")


class _Table:
    """A discrete distribution with its cumulative mass worked out once. Far out it is coarse."""

    def __init__(self, distribution: Any) -> None:
        self.support = distribution.support
        low, high = map(float, distribution.support())
        far = _EXACT * _GROWTH ** np.arange(math.log(2**52 / _EXACT, _GROWTH))
        offsets = np.concatenate([np.arange(_EXACT), np.rint(far)])
        self._values = np.unique(np.minimum(low + offsets, high))
        masses = np.nan_to_num(distribution.pmf(self._values)) * np.diff(
            self._values, prepend=low - 1
        )
        self._masses = masses / masses.sum()
        self._cumulative = self._masses.cumsum()

    def _index(self, values: Any) -> Any:
        return np.minimum(self._values.searchsorted(values), len(self._values) - 1)

    def ppf(self, shares: Any) -> Any:
        return self._values.take(self._cumulative.searchsorted(shares), mode="clip")

    def cdf(self, values: Any) -> Any:
        return self._cumulative[self._index(values)]

    def pmf(self, values: Any) -> Any:
        return np.where(
            np.mod(values, 1) == self._values[0] % 1, self._masses[self._index(values)], 0
        )
