"""The start of a search: a Latin hypercube, drawn one parameter at a time."""

import zlib

import numpy as np

from dmpsorh_tune.tuning.space import Axis

_MIDDLE = 0.3  # of each range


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
