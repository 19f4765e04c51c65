"""The reconstructed guide particle (section 1.3)."""

import numpy as np

from dmpsorh_tune._common import Floats


def reconstruct(personal_bests: Floats, rng: np.random.Generator) -> Floats:
    """Return a guide that takes each coordinate from a different particle's personal best.

    With more dimensions than particles, the particles are reused evenly.
    """
    n_particles, n_dims = personal_bests.shape
    donors = rng.permutation(n_particles)
    if n_dims > n_particles:
        donors = rng.permutation(np.resize(donors, n_dims))
    return personal_bests[donors[:n_dims], np.arange(n_dims)]
