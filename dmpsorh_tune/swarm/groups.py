"""The three dynamic groups (section 1.2)."""

import numpy as np

from dmpsorh_tune._common import Floats, Ints

NEAR, RECOMBINED, FAR = range(3)


def split(losses: Floats, rng: np.random.Generator) -> Ints:
    """Return each particle's group.

    The swarm is cut at its median loss, and each half gives equally many random particles to the
    recombined group. The groups are as even as that allows: exactly so for a multiple of six.
    """
    n = len(losses)
    order = np.argsort(losses, kind="stable")
    better, worse = order[: (n + 1) // 2], order[(n + 1) // 2 :]
    drawn = (n + 2) // 6
    groups = np.empty(n, dtype=np.intp)
    for half, group in ((better, NEAR), (worse, FAR)):
        rng.shuffle(half)
        groups[half[:drawn]] = RECOMBINED
        groups[half[drawn:]] = group
    return groups
