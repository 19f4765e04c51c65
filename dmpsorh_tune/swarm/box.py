"""The region that a swarm flies in."""

from dataclasses import dataclass

import numpy as np

from dmpsorh_tune._common import Bools, Floats


@dataclass(frozen=True)
class Box:
    """Bounds for each coordinate. Mutation redraws an `unordered` one instead of nudging it."""

    lower: Floats
    upper: Floats
    unordered: Bools

    def clip(self, points: Floats) -> Floats:
        """Return the nearest points inside."""
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def uniform(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` random points."""
        return self.lower + rng.random((n, len(self.lower))) * (self.upper - self.lower)
