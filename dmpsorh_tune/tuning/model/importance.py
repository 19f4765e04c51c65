"""How much of the variation of a loss each parameter accounts for."""

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.model.gaussian_process import GaussianProcess
from dmpsorh_tune.tuning.model.likelihood import fit_hyperparameters
from dmpsorh_tune.tuning.model.targets import loss_targets
from dmpsorh_tune.tuning.space import Space

_MAX_POINTS = 200
_N_SHUFFLES = 8
_LEAST_EXPLAINED = 0.2  # of the variance of each loss, when it is predicted from the others


def importances(space: Space, points: Floats, losses: Floats) -> Floats:
    """Return shares that add up to 1, or zeros if the model cannot predict the losses.

    A parameter counts by how far the model's predictions move when its values are shuffled.
    """
    rng, shares = np.random.default_rng(0), np.zeros(points.shape[1])
    rows = rng.permutation(len(points))[:_MAX_POINTS]
    points, targets, unordered = points[rows], loss_targets(losses[rows], 0.5), space.box.unordered
    hyperparameters = fit_hyperparameters(points, targets, unordered)
    model = GaussianProcess(points, targets, points[:0], unordered, hyperparameters)
    if (
        not targets.any()
        or np.mean((model.leave_one_out()[0] - targets) ** 2) > 1 - _LEAST_EXPLAINED
    ):
        return shares
    points = np.tile(points, (_N_SHUFFLES, 1))
    before = model.predict(points)[0]
    for index in range(len(shares)):
        shuffled = points.copy()
        shuffled[:, index] = rng.permutation(points[:, index])
        shares[index] = np.mean((model.predict(shuffled)[0] - before) ** 2)
    return np.asarray(shares / (shares.sum() or 1))
