"""Learning how long a fit takes, from its rows and from its setting."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.space import Integer, Real, Space, is_unused

_TINY = 1e-4  # seconds
# The measured growth is trusted up to so many times the rows. Beyond, a fit may be quadratic.
_TRUSTED_RATIO = 4
_UNSEEN_GROWTH = 0.1  # of a fit's time, which the noise between two fits may hide
_MAX_OBSERVATIONS = 150
# Deviations of a logarithm of time: of all settings together, of a choice, of one setting alone,
# and of one fit.
_COMMON, _CHOICE, _OWN, _NOISE = 3.0, 0.5, 0.25, 0.1


@dataclass
class Growth:
    """How one setting's time grows with the rows."""

    sizes: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)

    def add(self, n_rows: int, seconds: float) -> None:
        """Take a fit on more rows than the last."""
        self.sizes.append(n_rows)
        self.seconds.append(max(seconds, _TINY))

    @property
    def power(self) -> float:
        """The power of the rows that time goes by. Fixed costs hide it in small fits."""
        if len(self.sizes) < 2:
            return 1.25
        ratio = math.log(self.seconds[-1] / self.seconds[-2])
        return min(max(ratio / math.log(self.sizes[-1] / self.sizes[-2]), 1.0), 3.0)

    def expected(self, n_rows: int) -> float:
        """Return the seconds for so many rows."""
        last, size = self.seconds[-1], self.sizes[-1]
        by_power = float(last * (n_rows / size) ** self.power)
        if len(self.sizes) < 2 or n_rows < size or self.power > 1:
            return by_power
        # Part of the time is a fixed cost, and only the rest grows.
        added = max(last - self.seconds[-2], 0) + _UNSEEN_GROWTH * last
        return min(last + added * (n_rows - size) / (size - self.sizes[-2]), by_power)

    def ratio(self, n_rows: int, n_other: int) -> float:
        """Return how many times as long a fit takes on `n_other` rows as on `n_rows`."""
        return self._seconds_at(n_other) / self._seconds_at(n_rows)

    def _seconds_at(self, n_rows: int) -> float:
        if len(self.sizes) < 2 or n_rows >= self.sizes[-1]:
            return float((n_rows / (self.sizes or [1])[-1]) ** self.power)
        # A first fit is often slowed by imports, so no fit counts as slower than a larger one.
        seconds = np.minimum.accumulate(self.seconds[::-1])[::-1] / self.seconds[-1]
        return float(np.exp(np.interp(np.log(n_rows), np.log(self.sizes), np.log(seconds))))

    def at_worst(self, n_rows: int) -> float:
        """Return the seconds for so many rows if what has not been seen yet is quadratic."""
        trusted = self.sizes[-1] * (_TRUSTED_RATIO if len(self.sizes) > 1 else 1)
        beyond = max(n_rows / trusted, 1)
        return float(self.expected(min(n_rows, trusted)) * beyond ** max(self.power, 2))

    def rows_within(self, seconds: float) -> int:
        """Return how many rows can be fitted in that time."""
        return int(self.sizes[-1] * (max(seconds, 0) / self.seconds[-1]) ** (1 / self.power))


class Cost(NamedTuple):
    """The seconds that a fit is expected to take, and those that it is unlikely to exceed."""

    expected: float
    at_worst: float


class CostModel:
    """A Bayesian linear model of the logarithm of a fit's time, over the unit cube."""

    def __init__(self, space: Space) -> None:
        self._unordered = space.box.unordered
        self._slopes = np.array([_prior_slope(axis.declared) for axis in space.axes])
        self._points: list[Floats] = []
        self._logs: list[float] = []

    def add(self, point: Floats | None, seconds: float) -> None:
        """Take a fit's time. The point of a setting outside the space is None."""
        self._points.append(np.full(len(self._slopes), np.nan) if point is None else point)
        self._logs.append(math.log(max(seconds, _TINY)))
        del self._points[:-_MAX_OBSERVATIONS], self._logs[:-_MAX_OBSERVATIONS]

    def predict(self, point: Floats | None) -> Cost:
        """Return what a setting will cost. Before any fit that is nothing."""
        if not self._logs:
            return Cost(0.0, 0.0)
        asked = np.full(len(self._slopes), np.nan) if point is None else point
        covariance = self._covariance(np.array([*self._points, asked]))
        known = covariance[:-1, :-1] + _NOISE**2 * np.eye(len(self._logs))
        weights = np.linalg.solve(known, covariance[:-1, -1])
        centre = np.mean(self._logs)
        mean = centre + weights @ (np.array(self._logs) - centre)
        variance = covariance[-1, -1] - weights @ covariance[:-1, -1] + _NOISE**2
        return Cost(math.exp(mean), math.exp(mean + 2 * math.sqrt(max(variance, 0))))

    def _covariance(self, points: Floats) -> Floats:
        unused = is_unused(points)
        ordered = np.where(unused | self._unordered, 0, points - 0.5) * self._slopes
        filled = np.where(unused, -1, points)
        same = filled[:, None] == filled[None]
        choices = _CHOICE**2 * (same & self._unordered).sum(axis=2)
        result: Floats = _COMMON**2 + ordered @ ordered.T + choices + _OWN**2 * same.all(axis=2)
        return result


def _prior_slope(dimension: object) -> float:
    """Time often goes in proportion to a count, and less often to a fraction."""
    if isinstance(dimension, Integer | Real) and dimension.low > 0:
        width = math.log(dimension.high / dimension.low)
        return min(max(width * (0.8 if isinstance(dimension, Integer) else 0.3), 1.0), 5.0)
    return 1.0
