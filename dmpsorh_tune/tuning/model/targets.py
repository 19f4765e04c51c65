"""Reshaping outcomes into what a Gaussian process models well."""

import numpy as np

from dmpsorh_tune._common import HUGE, Floats

# The share of the losses whose differences are kept linear. Less would magnify the roughness of
# cross-validation among the best, and did worse on smooth tasks.
KNEE = 0.5
# The widest gap between two neighbouring losses, after the logarithm. Without a limit, one diverged
# loss would flatten all the others. The value is a guess.
_MAX_GAP = 2.0
# A constraint's value is capped at this multiple of the median size, for the same reason. A guess.
_MAX_CONSTRAINT = 100


def loss_targets(losses: Floats, knee: float = KNEE) -> Floats:
    """Return standardised losses: linear up to the quantile `knee`, and logarithmic above."""
    targets = np.zeros(len(losses))
    if len(losses):
        order = np.argsort(losses)
        excess = losses[order] - losses[order[0]]
        gaps = np.diff(np.log(excess + _quantile(excess, knee)))
        targets[order[1:]] = np.minimum(gaps, _MAX_GAP).cumsum()
    return _standardise(targets)[0]


def target_variances(losses: Floats, errors: Floats, targets: Floats) -> Floats:
    """Return what the standard `errors` of some losses come to as variances of their targets."""
    if not errors.any():
        return errors
    order = np.argsort(losses)
    low, high = (np.interp(losses + s * errors, losses[order], targets[order]) for s in (-1, 1))
    variances: Floats = ((high - low) / 2) ** 2
    return variances


def _quantile(excess: Floats, share: float) -> float:
    """Return the sorted excess at a quantile, or the first positive one if that is zero."""
    if excess[-1] == 0:
        return 1.0
    return float(np.quantile(excess, share) or excess[excess > 0][0])


def constraint_targets(values: Floats) -> tuple[Floats, float]:
    """Return standardised constraint values, and the limit of feasibility on the same scale."""
    sizes = np.abs(values.clip(-HUGE, HUGE))
    positive = np.sort(sizes[sizes > 0])
    scale = positive[len(positive) // 2] if len(positive) else 1.0
    targets = np.arcsinh(np.sign(values) * np.minimum(sizes, _MAX_CONSTRAINT * scale) / scale)
    # Exactly zero is feasible. Constraints such as max(0, excess) are there much of the time.
    targets[values == 0] = -1
    return _standardise(targets)


def _standardise(values: Floats) -> tuple[Floats, float]:
    """Return the values with mean 0 and deviation 1, and where zero went."""
    if len(values) == 0:
        return values, 0.0
    mean = float(values.mean())
    deviation = float(values.std()) if np.ptp(values) > 0 else 1.0
    return (values - mean) / deviation, -mean / deviation
