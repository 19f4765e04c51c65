"""A Matérn 5/2 kernel on points, and the fitting of its hyperparameters."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.space import is_unused

# Normal priors as (mean, deviation), for standardised targets. All but the bend are on logs.
_LENGTH = (math.log(0.25), 1.0)  # before scaling by the square root of the dimension
# Two choices are one unit apart, which is sqrt(6) times as far as two random values of a range.
_CHOICE_LENGTH = math.log(6) / 2
_BEND = (0.0, 1.5)
_VARIANCE = (0.0, 1.0)
_NOISE = (-3.5, 2.0)
_PRIOR_REACH = 4.0  # deviations
_JITTER = 1e-6  # keeps the covariance of repeated points positive definite
_MAX_STEPS = 20


class Features:
    """Lays points out as numbers: ordered parameters centred, the others one-hot.

    An unused parameter sits at the centre, or is one more choice. Only the choices in `points`
    get a column, so the width is bounded however many there are.
    """

    def __init__(self, points: Floats, unordered: Bools) -> None:
        self.ordered = np.flatnonzero(~unordered)
        self.unordered = np.flatnonzero(unordered)
        labels = np.fmax(points[:, self.unordered], -1)
        seen = [np.unique(column) for column in labels.T]
        self._levels = np.concatenate([np.empty(0), *seen])
        #: The parameter behind each one-hot column.
        self.owners = np.repeat(self.unordered, [len(levels) for levels in seen])

    def centred(self, points: Floats) -> Floats:
        """Return the ordered parameters."""
        values = points[:, self.ordered] - 0.5
        values[is_unused(values)] = 0
        return values

    def one_hot(self, points: Floats) -> Bools:
        """Return the unordered parameters."""
        matches: Bools = np.fmax(points[:, self.owners], -1) == self._levels
        return matches


class Kernel:
    """The covariance of any points with the training `points`.

    Each parameter has a length scale. An ordered one also has a bend, which stretches one end of
    its range and squeezes the other: a score is often flat at one end and steep at the other.
    """

    def __init__(self, points: Floats, unordered: Bools, hyperparameters: Floats) -> None:
        weights, bends, self.variance, self.noise = _unpack(hyperparameters, len(unordered))
        self._features = features = Features(points, unordered)
        self._bends = bends
        self._weights = weights[features.ordered]
        self._mismatch = (weights[features.unordered] ** 2).sum()
        scaled = self._scaled(points)
        self._norms = (scaled * scaled).sum(axis=1) + self._mismatch
        self._scaled_points = -2 * scaled.T
        self._matches = (features.one_hot(points) * weights[features.owners] ** 2).T

    def _scaled(self, points: Floats) -> Floats:
        return _bend(self._features.centred(points), self._bends) * self._weights

    def __call__(self, points: Floats) -> Floats:
        scaled = self._scaled(points)
        squares = scaled @ self._scaled_points + self._norms
        squares += (scaled * scaled).sum(axis=1, keepdims=True)
        if len(self._matches):
            squares -= self._features.one_hot(points) @ self._matches
        r = np.sqrt(5 * np.abs(squares))
        covariance: Floats = self.variance * (1 + r * (1 + r / 3)) * np.exp(-r)
        return covariance


def fit_hyperparameters(
    points: Floats, targets: Floats, unordered: Bools, variances: Floats | None = None
) -> Floats:
    """Return the most probable hyperparameters. Recent answers are remembered."""
    variances = np.zeros(len(targets)) if variances is None else variances
    return _fit(points.tobytes(), targets.tobytes(), unordered.tobytes(), variances.tobytes())


@lru_cache(maxsize=16)
def _fit(
    point_bytes: bytes, target_bytes: bytes, unordered_bytes: bytes, variance_bytes: bytes
) -> Floats:
    targets, unordered = np.frombuffer(target_bytes), np.frombuffer(unordered_bytes, dtype=bool)
    points = np.frombuffer(point_bytes).reshape(len(targets), len(unordered))
    n_dims, n_ordered = len(unordered), np.count_nonzero(~unordered)
    priors = [_LENGTH] * n_dims + [_BEND] * n_ordered + [_VARIANCE, _NOISE]
    mean, deviation = np.array(priors).T
    mean[:n_dims] += math.log(n_dims) / 2 + _CHOICE_LENGTH * unordered
    if len(targets) < 2:
        return np.asarray(mean)
    evidence = Evidence(points, targets, unordered, np.frombuffer(variance_bytes))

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
        self, points: Floats, targets: Floats, unordered: Bools, variances: Floats | float = 0.0
    ) -> None:
        features = Features(points, unordered)
        self._centred = features.centred(points)
        # Two different choices are then one unit apart.
        self._one_hot = features.one_hot(points) / math.sqrt(2)
        self._owners = np.concatenate([features.ordered, features.owners])
        self._targets, self._variances, self._n_dims = targets, variances, len(unordered)

    def __call__(self, hyperparameters: Floats) -> tuple[float, Floats]:
        weights, bends, variance, noise = _unpack(hyperparameters, self._n_dims)
        weights, z, y = weights[self._owners], self._centred, self._targets
        bent = _bend(z, bends)
        x = np.hstack([bent, self._one_hot]) * weights
        norms = (x * x).sum(axis=1)
        r = np.sqrt(5 * np.abs(norms[:, None] + norms - 2 * x @ x.T))
        decay = variance * np.exp(-r)
        slope = (1 + r) * decay
        signal = slope + r * r / 3 * decay
        whitener = inverse_root(signal, noise + self._variances)
        precision = whitener @ whitener.T
        alpha = precision @ y
        value = 0.5 * y @ alpha - np.log(whitener.diagonal()).sum()

        by_covariance = 0.5 * (precision - np.outer(alpha, alpha))
        pull = by_covariance * slope
        by_x = -10 / 3 * (pull.sum(axis=1, keepdims=True) * x - pull @ x)
        by_length = np.bincount(self._owners, -(by_x * x).sum(axis=0), self._n_dims)
        by_bend = (by_x * weights)[:, : len(bends)] * (z * bent + (z - bent) / bends)
        by_scales = [np.vdot(by_covariance, signal), (noise - _JITTER) * by_covariance.trace()]
        return float(value), np.concatenate([by_length, by_bend.sum(axis=0), by_scales])


def inverse_root(covariance: Floats, noise: Floats | float) -> Floats:
    """Return the upper triangular W for which ``W @ W.T`` inverts the noisy covariance."""
    diagonal = np.eye(len(covariance))
    while True:  # SciPy's wrappers cost more than the arithmetic at these sizes
        root, failed = lapack.dpotrf(covariance + noise * diagonal, lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(root, lower=True)[0].T)
        noise = noise * 10  # rounding outweighed it


def _unpack(hyperparameters: Floats, n_dims: int) -> tuple[Floats, Floats, float, float]:
    """Return the inverse length scales, the bends, the variance and the noise."""
    bends = hyperparameters[n_dims:-2]
    variance, noise = np.exp(hyperparameters[-2:]).tolist()
    nonzero = np.where(np.abs(bends) < 1e-6, 1e-6, bends)
    return np.exp(-hyperparameters[:n_dims]), nonzero, variance, noise + _JITTER


def _bend(centred: Floats, bends: Floats) -> Floats:
    return np.expm1(centred * bends) / bends
