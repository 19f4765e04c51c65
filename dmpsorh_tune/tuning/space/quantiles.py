"""Axes whose positions are quantiles of a probability distribution."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats, is_number
from dmpsorh_tune.tuning.space.axes import Axis

# A swarm sits on the edges of its box, where random draws never land. There a distribution may be
# infinite, outside its own range, or at a value that the model rejects, as C = 0 in uniform(0, 4).
_BOUNDED_MARGIN, _UNBOUNDED_MARGIN = 1e-6, 1e-3


class QuantileAxis(Axis):
    """A ``scipy.stats`` distribution, frozen or new-style, searched through its quantiles."""

    def __init__(self, distribution: Any) -> None:
        self.declared = distribution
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
        above = self.declared.cdf(values)
        below = above - self.declared.pmf(values) if self._discrete else above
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
        low, high = self.declared.support()
        if not (is_number(value) and low <= value <= high):
            return None
        if self._discrete and self.declared.pmf(value) == 0:
            return None
        return self._centres(value).item()

    def snap(self, positions: Floats) -> Floats:
        return self._centres(self._at(positions)) if self._discrete else positions

    def levels(self) -> Iterator[float]:
        value = self._low
        yield self._centres(value).item()
        while value < self._high:
            value = self._quantile(self.declared.cdf(value) + 1e-12)
            yield self._centres(value).item()
