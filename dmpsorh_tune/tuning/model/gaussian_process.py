"""A Gaussian process: the model that the guided swarm flies over."""

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.model.kernel import Kernel, inverse_root


class GaussianProcess:
    """Predicts standardised `targets`.

    It is as sure of the `pending` points as if they had turned out as it expects, which keeps
    parallel workers apart.
    """

    def __init__(
        self,
        points: Floats,
        targets: Floats,
        pending: Floats,
        unordered: Bools,
        hyperparameters: Floats,
    ) -> None:
        n, points = len(points), np.vstack([points, pending])
        self._kernel = kernel = Kernel(points, unordered, hyperparameters)
        self._whitener = inverse_root(kernel(points), kernel.noise)
        # Zeros for the pending points leave the mean as it is.
        self._whitened = np.zeros(len(points))
        self._whitened[:n] = targets @ self._whitener[:n, :n]
        self.targets = targets

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the deviation of an evaluation at each point.

        The deviation includes the noise. Cross-validation is rough rather than random, so a lucky
        score counts as much as any other.
        """
        whitened = self._kernel(points) @ self._whitener
        unexplained = np.abs(self._kernel.variance - np.einsum("ij,ij->i", whitened, whitened))
        return whitened @ self._whitened, np.sqrt(unexplained + self._kernel.noise)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return what `predict` would say of each target, had it learnt from only the others."""
        n = len(self.targets)
        whitener = self._whitener[:n, :n]
        variances = 1 / np.einsum("ij,ij->i", whitener, whitener)
        return self.targets - variances * (whitener @ self._whitened[:n]), np.sqrt(variances)
