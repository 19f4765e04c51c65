"""Fitting the kernel's hyperparameters to the targets."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.model.kernel import (
    JITTER,
    Features,
    Hyperparameters,
    bend,
    correlation,
    correlation_slope,
    inverse_root,
    trend_terms,
)
from dmpsorh_tune.tuning.model.priors import GLOBAL, Prior

# Two choices are one unit apart, which is sqrt(6) times as far as two random values of a range. So
# the prior length scale of a categorical parameter is longer by that factor.
_CHOICE_LENGTH = math.log(6) / 2
# A hyperparameter stays within this many standard deviations of its prior mean. A guess.
_PRIOR_REACH = 4.0
# L-BFGS stops after this many steps, which bounds the time of a proposal. A guess.
_MAX_STEPS = 20


def fit_hyperparameters(
    points: Floats,
    targets: Floats,
    unordered: Bools,
    variances: Floats | None = None,
    prior: Prior = GLOBAL,
) -> Floats:
    """Return the most probable hyperparameters. Recent answers are remembered."""
    variances = np.zeros(len(targets)) if variances is None else variances
    return _fit(
        points.tobytes(), targets.tobytes(), unordered.tobytes(), variances.tobytes(), prior
    )


@lru_cache(maxsize=16)
def _fit(
    point_bytes: bytes,
    target_bytes: bytes,
    unordered_bytes: bytes,
    variance_bytes: bytes,
    prior: Prior,
) -> Floats:
    targets, unordered = np.frombuffer(target_bytes), np.frombuffer(unordered_bytes, dtype=bool)
    points = np.frombuffer(point_bytes).reshape(len(targets), len(unordered))
    n_dims, n_ordered = len(unordered), np.count_nonzero(~unordered)
    priors = [prior.log_length] * n_dims + [prior.bend] * n_ordered
    priors += [prior.log_variance, prior.log_noise]
    mean, deviation = np.array(priors).T
    mean[:n_dims] += math.log(n_dims) / 2 + _CHOICE_LENGTH * unordered
    if len(targets) < 2:
        return np.asarray(mean)
    evidence = Evidence(points, targets, unordered, np.frombuffer(variance_bytes), prior)

    def cost(z: Floats) -> tuple[float, Floats]:
        value, gradient = evidence(mean + z * deviation)
        return value + 0.5 * float(z @ z), gradient * deviation + z

    result = minimize(
        cost,
        np.zeros(len(priors)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_PRIOR_REACH, _PRIOR_REACH)] * len(priors),
        options={"maxiter": _MAX_STEPS, "ftol": 1e-4},
    )
    return np.asarray(mean + result.x * deviation)


class Evidence:
    """The negative log likelihood of the targets, and its gradient, at any hyperparameters."""

    def __init__(
        self,
        points: Floats,
        targets: Floats,
        unordered: Bools,
        variances: Floats | float = 0.0,
        prior: Prior = GLOBAL,
    ) -> None:
        features = Features(points, unordered)
        self._centred = features.centred(points)
        # Two different choices are then one unit apart.
        self._one_hot = features.one_hot(points) / math.sqrt(2)
        self._owners = np.concatenate([features.ordered, features.owners])
        terms = trend_terms(self._centred, prior)
        self._trend = terms @ terms.T
        self._targets, self._variances, self._n_dims = targets, variances, len(unordered)

    def __call__(self, hyperparameters: Floats) -> tuple[float, Floats]:
        weights, bends, variance, noise = Hyperparameters.of(hyperparameters, self._n_dims)
        weights, z, y = weights[self._owners], self._centred, self._targets
        bent = bend(z, bends)
        x = np.hstack([bent, self._one_hot]) * weights
        norms = (x * x).sum(axis=1)
        r = np.sqrt(5 * np.abs(norms[:, None] + norms - 2 * x @ x.T))
        signal = variance * correlation(r)
        whitener = inverse_root(signal + self._trend, noise + self._variances)
        precision = whitener @ whitener.T
        alpha = precision @ y
        value = 0.5 * y @ alpha - np.log(whitener.diagonal()).sum()

        # Each name by_... is the derivative of that value by something.
        by_covariance = 0.5 * (precision - np.outer(alpha, alpha))
        by_pair = by_covariance * variance * correlation_slope(r)
        by_x = 10 * (by_pair.sum(axis=1, keepdims=True) * x - by_pair @ x)
        by_length = np.bincount(self._owners, -(by_x * x).sum(axis=0), self._n_dims)
        by_bend = (by_x * weights)[:, : len(bends)] * (z * bent + (z - bent) / bends)
        by_scales = [np.vdot(by_covariance, signal), (noise - JITTER) * by_covariance.trace()]
        return float(value), np.concatenate([by_length, by_bend.sum(axis=0), by_scales])
