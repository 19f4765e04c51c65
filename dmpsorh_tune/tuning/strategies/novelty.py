"""Telling new settings from those already tried."""

from functools import cache

import numpy as np

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import Space

# Positions closer than 1 / _RESOLUTION are one setting. This absorbs the rounding of a trip
# through the user's units.
_RESOLUTION = 2.0**30
_UNUSED_AS = -7.0  # no position is this far out
_RANDOM_TRIES = 32


class Tried:
    """The points that are finished or running."""

    def __init__(self, space: Space, history: History) -> None:
        self._space = space
        self._keys = np.sort(np.concatenate([_keys(history.points), _keys(history.pending)]))

    def contains(self, points: Floats) -> Bools:
        """Tell, for each point, whether it was tried."""
        if len(self._keys) == 0:
            return np.zeros(len(points), dtype=bool)
        keys = _keys(points)
        found: Bools = self._keys.take(self._keys.searchsorted(keys), mode="clip") == keys
        return found

    def first_new(self, positions: Floats) -> Floats | None:
        """Return the first position that was not tried, if any."""
        new = positions[~self.contains(self._space.snap(positions))]
        return new[0] if len(new) else None

    def new_near(self, position: Floats, rng: np.random.Generator) -> Floats | None:
        """Return `position` if it is new, or else a new one, near it if possible.

        Returns None only when every setting has been tried.
        """
        if self.first_new(position[None]) is not None:
            return position
        # Redraw a growing share of the coordinates.
        uniform = self._space.box.uniform(_RANDOM_TRIES, rng)
        redrawn = rng.random(uniform.shape) < np.linspace(0, 1, _RANDOM_TRIES)[:, None]
        if (new := self.first_new(np.where(redrawn, uniform, position))) is not None:
            return new
        return next((p for p in self._space.walk() if self.first_new(p[None]) is not None), None)


def _keys(points: Floats) -> Ints:
    """Hash each point in wrapping integer arithmetic, which is exact in any batch."""
    grid = np.rint(np.fmax(points, _UNUSED_AS) * _RESOLUTION).astype(np.int64)
    return grid @ _multipliers(points.shape[1])


@cache
def _multipliers(n: int) -> Ints:
    return np.random.default_rng(0).integers(2**63, size=n) | 1
