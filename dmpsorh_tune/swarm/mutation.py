"""The hybrid mutation of the global best (section 1.4)."""

import math
from collections.abc import Iterator

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.swarm.box import Box
from dmpsorh_tune.swarm.config import SwarmConfig


def n_mutated(elapsed: float, n_dims: int) -> int:
    """Return how many coordinates to mutate, where `elapsed` is (t - 1) / T (equation 17)."""
    # Rounding first keeps 29.000000000000004 from becoming 30.
    return math.ceil(round((1 - elapsed) * n_dims, 9))


def deviation(progress: float, config: SwarmConfig) -> float:
    """Return the standard deviation of the normal draw (equation 16)."""
    return math.pow(10, config.zeta1 - (config.zeta1 - config.zeta2) * progress)


def opposite(value: float, low: float, high: float, k: float, fallback_k: float) -> float:
    """Return the opposite of `value` (equation 11), or a point in the range if it left it (13)."""
    result = k * (low + high) - value
    return result if low <= result <= high else low + fallback_k * (high - low)


def mutations(
    best: Floats,
    count: int,
    progress: float,
    box: Box,
    config: SwarmConfig,
    rng: np.random.Generator,
) -> Iterator[tuple[int, float]]:
    """Yield a new value for each of `count` random coordinates of `best`.

    `best` is read afresh for each, so a change that the caller accepts in place (equation 18)
    moves the bounds of the next opposition.
    """
    if not config.mutation:
        return
    delta = deviation(progress, config)
    dims = rng.permutation(len(best))[:count].tolist()
    uniforms, normals = rng.random((count, 3)).tolist(), rng.standard_normal(count).tolist()
    for d, (chance, k, fallback_k), z in zip(dims, uniforms, normals, strict=True):
        value, low, high = best.item(d), box.lower.item(d), box.upper.item(d)
        if box.unordered[d]:
            value = low + k * (high - low)
        elif chance < config.opposition_rate:
            own = config.opposition_bounds == "best"
            a, b = (float(best.min()), float(best.max())) if own else (low, high)  # (12)
            value = opposite(value, a, b, k, fallback_k)
        elif config.perturbation == "normal":
            value += delta * z  # (15)
        elif config.perturbation == "gm":
            value += k * (high - low) * math.sqrt(abs(value)) * z  # (14)
        else:
            continue
        yield d, min(max(value, low), high)
