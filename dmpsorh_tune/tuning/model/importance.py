"""How much of the variation of a loss each parameter accounts for."""

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.model.gaussian_process import GaussianProcess
from dmpsorh_tune.tuning.model.likelihood import fit_hyperparameters
from dmpsorh_tune.tuning.model.targets import loss_targets
from dmpsorh_tune.tuning.space import Space

_MAX_POINTS = 200  # that the model learns from, which bounds its cost in a long study
_N_SHUFFLES = 8  # of each parameter's values. A guess
# A model that predicts less than this share of the variance of losses that it has not seen is taken
# to have found nothing. A guess.
_LEAST_EXPLAINED = 0.2


def importances(
    space: Space, points: Floats, losses: Floats, least_explained: float = _LEAST_EXPLAINED
) -> Floats:
    """Return each parameter's share of the variation of the losses. The shares add up to 1.

    A parameter counts by how far the model's predictions move when its values are shuffled. All
    are zero if the model predicts less than the share `least_explained` of the variance.
    """
    rng, shares = np.random.default_rng(0), np.zeros(points.shape[1])
    rows = rng.permutation(len(points))[:_MAX_POINTS]
    points, targets, unordered = points[rows], loss_targets(losses[rows]), space.box.unordered
    hyperparameters = fit_hyperparameters(points, targets, unordered)
    model = GaussianProcess(points, targets, points[:0], unordered, hyperparameters)
    explained = 1 - np.mean((model.leave_one_out()[0] - targets) ** 2)
    if not targets.any() or explained < least_explained:
        return shares
    points = np.tile(points, (_N_SHUFFLES, 1))
    before = model.predict(points)[0]
    for index in range(len(shares)):
        shuffled = points.copy()
        shuffled[:, index] = rng.permutation(points[:, index])
        shares[index] = np.mean((model.predict(shuffled)[0] - before) ** 2)
    return np.asarray(shares / (shares.sum() or 1))
