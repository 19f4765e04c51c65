"""Which evaluated setting is really the best, when evaluations are noisy."""

import numpy as np

from dmpsorh_tune._common import HUGE, Bools, Floats, Ints
from dmpsorh_tune.tuning.model.gaussian_process import GaussianProcess
from dmpsorh_tune.tuning.model.kernel import Hyperparameters
from dmpsorh_tune.tuning.model.likelihood import fit_hyperparameters
from dmpsorh_tune.tuning.model.targets import loss_targets

# In a long study, the model learns from this many evaluations, and its hyperparameters are fitted
# to fewer still. Both only bound the time that it takes.
_MAX_POINTS = 600
_MAX_FITTED = 250
_MIN_POINTS = 6  # fewer evaluations cannot tell noise from signal. A guess
# Noise below this share of the variance cannot be told from a score that is merely rough. A guess.
_LEAST_NOISE = 0.01
# A setting that the model is unsure of is the likelier to disappoint, so this many standard
# deviations are added to its modelled loss. A guess.
_CAUTION = 0.7


def likeliest_best(points: Floats, losses: Floats, unordered: Bools, allowed: Bools) -> int | None:
    """Return the row among the `allowed` with the best modelled loss, or None if none is noisy."""
    if len(losses) < _MIN_POINTS or points.shape[1] == 0 or _repeats_agree(points, losses):
        return None
    rows = _best_and_spread(np.lexsort((losses, ~allowed)), _MAX_POINTS)
    points, targets = points[rows], loss_targets(losses[rows])
    fitted = np.unique(np.linspace(0, len(rows) - 1, _MAX_FITTED).astype(np.intp))
    hyperparameters = fit_hyperparameters(points[fitted], targets[fitted], unordered)
    noise = Hyperparameters.of(hyperparameters, len(unordered)).noise
    if noise < _LEAST_NOISE:
        return None
    # A fitted model takes some of the luck for signal, so it is told of as much noise again.
    more_noise = np.full(len(rows), noise)
    model = GaussianProcess(points, targets, points[:0], unordered, hyperparameters, more_noise)
    mean, deviation = model.predict(points, with_noise=False)
    return int(rows[np.where(allowed[rows], mean + _CAUTION * deviation, np.inf).argmin()])


def _repeats_agree(points: Floats, losses: Floats) -> bool:
    """Tell whether some setting was evaluated again, and each such gave the same loss."""
    labelled = np.nan_to_num(points, nan=-HUGE)
    n_settings = len(np.unique(labelled, axis=0))
    return len(losses) > n_settings == len(np.unique(np.column_stack([labelled, losses]), axis=0))


def _best_and_spread(ranking: Ints, count: int) -> Ints:
    """Return at most `count` rows: the best half of that, and the rest spread over the others."""
    others = ranking[count // 2 :]
    spread = np.linspace(0, len(others) - 1, min(count // 2, len(others))).astype(np.intp)
    return np.sort(np.concatenate([ranking[: count // 2], others[spread]]))
