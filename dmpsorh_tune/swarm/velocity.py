"""The three velocity rules (equations 1, 3 and 7), which differ only in their coefficients."""

import math

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.swarm.config import SwarmConfig


def inertia(progress: float, config: SwarmConfig) -> float:
    """Return the inertia weight at `progress`, the paper's t / T."""
    return config.inertia * math.exp(-config.inertia_decay * progress)


def coefficients(progress: float, config: SwarmConfig) -> Floats:
    """Return one row per group: the pull of the personal best, the global best and the guide."""
    c1, c2 = config.c1, config.c2
    c3 = config.c3 if config.reconstruction else 0.0
    angle = math.pi * progress / 2
    return np.array(
        [
            [c1, c2, 0.0],  # near (1)
            [2 * math.cos(angle), 2 * math.sin(angle), 0.0],  # recombined (7)
            [c1 - c3, c2, c3],  # far (3)
        ]
    )
