"""The start of a search: a Latin hypercube, drawn one parameter at a time."""

import zlib
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import Axis, Space

# The very first evaluation lies within this central share of each range. A guess.
_MIDDLE = 0.3
# When time counts, this many random points compete with each point of the design. A guess.
_N_OTHERS = 8


def design_position(seed: int, number: int, name: str, axis: Axis, size: int) -> float:
    """Return one parameter's position in evaluation `number`.

    Each block of `size` evaluations visits `size` equal strata of the range once, and a block of
    k visits each of k choices once. Unlike a Sobol sequence this needs no list of the parameters,
    which a define-by-run study does not have. The very first evaluation is near the middle.
    """
    few = axis.even and (axis.size < size or not axis.ordered)
    strata = int(axis.size) if few else size
    block, index = divmod(number, strata)
    rng = np.random.default_rng([seed, block, zlib.crc32(name.encode(errors="replace"))])
    position = float(rng.permutation(strata)[index] + rng.random(index + 1)[index]) / strata
    if number == 0 and not few:
        return 0.5 + _MIDDLE * (position - 0.5)
    return position


def cheaper_start(
    space: Space,
    history: History,
    position: Floats,
    handicap: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """Return `position` or a random one, whichever is furthest from those tried, for its cost."""
    positions = np.vstack([position, space.box.uniform(_N_OTHERS, rng)])
    points, tried = space.snap(positions), np.vstack([history.points, history.recent_pending])
    if len(tried) == 0:
        return position
    gaps = cdist(np.nan_to_num(points, nan=0.5), np.nan_to_num(tried, nan=0.5)).min(axis=1)
    costs = handicap(points) - np.log(gaps + 1e-9)
    return np.asarray(positions[costs.argmin()])
