"""A Gaussian process: the model that the guided swarm flies over."""

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.model.kernel import Kernel, inverse_root
from dmpsorh_tune.tuning.model.priors import GLOBAL, Prior

_LEAST_VARIANCE = 1e-6  # of a prediction, so that nothing is divided by zero


class GaussianProcess:
    """Predicts standardised `targets`, of which some may have known `variances` beyond the noise.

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
        variances: Floats | None = None,
        prior: Prior = GLOBAL,
    ) -> None:
        n, points = len(points), np.vstack([points, pending])
        self._kernel = kernel = Kernel(points, unordered, hyperparameters, prior)
        noise = np.full(len(points), kernel.noise)
        noise[:n] += 0 if variances is None else variances
        self._whitener = inverse_root(kernel(points).with_training, noise)
        # Zeros for the pending points leave the mean as it is.
        self._whitened = np.zeros(len(points))
        self._whitened[:n] = targets @ self._whitener[:n, :n]
        self.targets, self.noise = targets, kernel.noise

    def predict(self, points: Floats, *, with_noise: bool = True) -> tuple[Floats, Floats]:
        """Return the mean and the deviation at each point, of an evaluation or of its mean."""
        covariance = self._kernel(points)
        whitened = covariance.with_training @ self._whitener
        unexplained = np.abs(covariance.variances - np.einsum("ij,ij->i", whitened, whitened))
        noise = self.noise if with_noise else _LEAST_VARIANCE
        return whitened @ self._whitened, np.sqrt(unexplained + noise)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return what `predict` would say of each target, had it learnt from only the others."""
        n = len(self.targets)
        whitener = self._whitener[:n, :n]
        variances = 1 / np.einsum("ij,ij->i", whitener, whitener)
        return self.targets - variances * (whitener @ self._whitened[:n]), np.sqrt(variances)
