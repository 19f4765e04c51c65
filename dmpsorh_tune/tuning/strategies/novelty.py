"""Telling new settings from those already tried."""

import itertools
import math
from functools import cache

import numpy as np

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.tuning.space import Regions, Space

# How many random positions are tried before a new one is searched for exhaustively. It only
# affects the time.
_RANDOM_TRIES = 32


class Tried:
    """The positions that lead to a setting which is finished or running.

    This takes no account of the space's conditions, which may be only a guess.
    """

    def __init__(self, space: Space, regions: Regions) -> None:
        self._space, self._regions = space, regions

    def contains(self, points: Floats) -> Bools:
        """Tell, for each point, whether it was tried."""
        found = np.zeros(len(points), dtype=bool)
        found[self._regions.pairs(points)[0]] = True
        return found

    def first_new(self, positions: Floats) -> Floats | None:
        """Return the first position that was not tried, if any."""
        new = positions[~self.contains(self._space.round(positions))]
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
        new = self.first_new(np.where(redrawn, uniform, position))
        return self._find_gap(position) if new is None else new

    def _find_gap(self, start: Floats) -> Floats | None:
        """Return a position that lies in no tried region, or None if there is none.

        It settles one axis at a time, keeping track of the boxes that the position may still be
        in. The axis that most of them bound comes first. That retraces the order in which
        parameters were asked for, so each box is followed down one branch only.
        """
        space, lower, upper = self._space, self._regions.lower, self._regions.upper
        start, free = space.round(start[None])[0], space.box.lower < space.box.upper
        bounded = np.isfinite(lower) | np.isfinite(upper)
        reachable = (free | ((lower <= start) & (start <= upper))).all(axis=1)

        @cache
        def levels(index: int) -> Floats:
            axis, enough = space.axes[index], len(lower) + 2
            if axis.size == math.inf:
                return np.linspace(0, 1, max(enough, 1001))
            return np.array([*itertools.islice(axis.levels(), enough), *axis.snap(np.ones(1))])

        stack: list[tuple[Floats, Ints, Bools]] = [(start, np.flatnonzero(reachable), free)]
        while stack:
            position, rows, free = stack.pop()
            if len(rows) == 0:
                return position
            open_bounds = bounded[rows] & free
            if not open_bounds.any(axis=1).all():
                continue
            index = int(open_bounds.sum(axis=0).argmax())
            values, free = levels(index)[:, None], free & (np.arange(len(free)) != index)
            inside = (lower[rows, index] <= values) & (values <= upper[rows, index])
            alike = {row.tobytes(): level for level, row in enumerate(inside)}
            for level in sorted(alike.values(), key=lambda level: -inside[level].sum()):
                position = position.copy()
                position[index] = values.item(level)
                stack.append((position, rows[inside[level]], free))
        return None
