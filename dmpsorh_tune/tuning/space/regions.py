"""Boxes of positions, each of which leads to one setting."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.tuning.space.cube import is_unused

# Positions this close are one setting, which absorbs the rounding of a trip through user units.
_TOLERANCE = 1e-9
_UNUSED_AS = -7.0  # stands for an unused parameter in comparisons. No position is this far out
_SAMPLE = 64  # how many of the latest boxes choose the axis to compare first. It only affects speed


@dataclass(frozen=True)
class Regions:
    """One box a row. It is unbounded along the parameters that its setting does not have."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, points: Floats) -> Self:
        """Return the positions that agree with each point in all that it uses."""
        return cls(np.fmax(points - _TOLERANCE, -math.inf), np.fmin(points + _TOLERANCE, math.inf))

    def __getitem__(self, rows: Bools | Ints | slice) -> Self:
        return type(self)(self.lower[rows], self.upper[rows])

    def pairs(self, points: Floats) -> tuple[Ints, Ints]:
        """Return the index of a point and of a box, for each time that one lies in the other."""
        points = np.where(is_unused(points), _UNUSED_AS, points)
        index, lower, upper = self._sieve
        column = points[:, index, None]
        which, boxes = np.nonzero((lower <= column) & (column <= upper))
        if len(which) == 0:
            return which, boxes
        near = points[which]
        inside = ((self.lower[boxes] <= near) & (near <= self.upper[boxes])).all(axis=1)
        return which[inside], boxes[inside]

    @cached_property
    def _sieve(self) -> tuple[int, Floats, Floats]:
        """The axis that best tells the boxes apart, and their bounds on it."""
        sample = np.sort(self.lower[-_SAMPLE:], axis=0)
        index = int((sample[1:] != sample[:-1]).sum(axis=0).argmax())
        return index, self.lower[:, index].copy(), self.upper[:, index].copy()
