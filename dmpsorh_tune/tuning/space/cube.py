"""Several axes as one unit cube.

A *position* has a coordinate for every axis. A *point* is a position snapped to a valid
setting, with `UNUSED` for each parameter that the setting does not use.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.swarm.box import Box
from dmpsorh_tune.tuning.space.axes import Axis, snap_evenly

#: Larger spaces are refused. The number is a guess at what no budget of trials could explore.
MAX_PARAMETERS = 1000
#: A point's coordinate for a parameter that its setting does not have.
UNUSED = math.nan


def is_unused(points: Floats) -> Bools:
    """Tell which coordinates are `UNUSED`."""
    return np.isnan(points)


def check_parameter_count(count: int) -> None:
    """Refuse a space that is too large to model from the trials that anyone can afford."""
    if count > MAX_PARAMETERS:
        raise ValueError(
            f"The search space has {count} parameters or more, and the limit is "
            f"{MAX_PARAMETERS}. Fix some of them, or for a cheap function use minimize()."
        )


@dataclass(frozen=True)
class Condition:
    """`children` are used only where `parent` is, and lies in an `allowed` span between `edges`.

    They are also used wherever `otherwise` holds.
    """

    children: Sequence[int]
    parent: int
    edges: Floats
    allowed: Bools
    otherwise: "Condition | None" = None

    def holds(self, points: Floats) -> Bools:
        """Tell, for each point, whether the children may be used."""
        positions = points[:, self.parent]
        result: Bools = self.allowed[self.edges.searchsorted(positions)] & ~is_unused(positions)
        return result | self.otherwise.holds(points) if self.otherwise else result


class Space:
    """Named axes, the conditions between them, and any positions held fixed.

    A condition must come after those that decide whether its parent is used. A fixed position may
    lie outside the unit interval. The `retired` axes are never used.
    """

    def __init__(
        self,
        axes: Mapping[str, Axis],
        conditions: Sequence[Condition] = (),
        fixed: Mapping[str, float] | None = None,
        retired: Sequence[int] = (),
    ) -> None:
        self.names, self.axes = list(axes), list(axes.values())
        self.conditions, self._retired = conditions, list(retired)
        held = np.array([(fixed or {}).get(name, np.nan) for name in self.names])
        unordered = np.array([not d.ordered for d in self.axes], dtype=bool)
        self.box = Box(np.nan_to_num(held, nan=0.0), np.nan_to_num(held, nan=1.0), unordered)
        self._held = ~np.isnan(held)
        #: The axes that have more than one value.
        self.varying = np.flatnonzero([d.size > 1 for d in self.axes])
        finite = [
            (i, d) for i, d in enumerate(self.axes) if d.size < math.inf and not self._held[i]
        ]
        self._even = np.array([i for i, d in finite if d.even], dtype=np.intp)
        self._even_sizes = np.array([d.size for _, d in finite if d.even], dtype=float)
        self._uneven = [(i, d) for i, d in finite if not d.even]

    def snap(self, positions: Floats) -> Floats:
        """Return the point at each position."""
        return self.mask(self.round(positions))

    def round(self, positions: Floats) -> Floats:
        """Move each coordinate to the one that stands for its value."""
        points = self.box.clip(positions)
        if len(self._even):
            points[:, self._even] = snap_evenly(points[:, self._even], self._even_sizes)
        for index, axis in self._uneven:
            points[:, index] = axis.snap(points[:, index])
        return points

    def mask(self, points: Floats) -> Floats:
        """Set unused parameters to `UNUSED`, in place."""
        points[:, self._retired] = UNUSED
        for condition in self.conditions:
            points[np.flatnonzero(~condition.holds(points))[:, None], condition.children] = UNUSED
        return points

    def fill(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Return positions for points, by drawing their unused parameters at random."""
        return self.box.clip(np.where(is_unused(points), rng.random(points.shape), points))
