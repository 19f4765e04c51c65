"""How alike the losses of two settings are taken to be: a Matérn 5/2 kernel, and its additions."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.model.priors import Prior
from dmpsorh_tune.tuning.space import is_unused

JITTER = 1e-6  # keeps the covariance of repeated points positive definite
# The variances of a trend's terms, each for all parameters together. They are guesses.
_LEVEL_VARIANCE = 1.0
_SLOPES_VARIANCE = 1.0
_CURVATURES_VARIANCE = 0.25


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


class Hyperparameters(NamedTuple):
    """What is fitted of a kernel."""

    #: One over each parameter's length scale.
    weights: Floats
    #: For each ordered parameter, how far one end of its range is stretched and the other squeezed.
    #: A score is often flat at one end and steep at the other.
    bends: Floats
    variance: float
    noise: float

    @classmethod
    def of(cls, vector: Floats, n_dims: int) -> "Hyperparameters":
        """Read the log length scales, the bends, the log variance and the log noise."""
        bends = vector[n_dims:-2]
        variance, noise = np.exp(vector[-2:]).tolist()
        nonzero = np.where(np.abs(bends) < 1e-6, 1e-6, bends)
        return cls(np.exp(-vector[:n_dims]), nonzero, variance, noise + JITTER)


class Covariance(NamedTuple):
    """The covariance of some points with each training point, and with themselves."""

    with_training: Floats
    variances: Floats


class Kernel:
    """The covariance of any points with the training `points`."""

    def __init__(
        self, points: Floats, unordered: Bools, hyperparameters: Floats, prior: Prior
    ) -> None:
        own = Hyperparameters.of(hyperparameters, len(unordered))
        self.noise, self._variance, self._prior = own.noise, own.variance, prior
        self._features = features = Features(points, unordered)
        self._bends, self._weights = own.bends, own.weights[features.ordered]
        centred = features.centred(points)
        scaled = bend(centred, self._bends) * self._weights
        self._norms = (scaled * scaled).sum(axis=1) + (own.weights[features.unordered] ** 2).sum()
        self._scaled_points = -2 * scaled.T
        self._matches = (features.one_hot(points) * own.weights[features.owners] ** 2).T
        self._trend_terms = trend_terms(centred, self._prior).T

    def __call__(self, points: Floats) -> Covariance:
        centred = self._features.centred(points)
        scaled = bend(centred, self._bends) * self._weights
        squares = scaled @ self._scaled_points + self._norms
        squares += (scaled * scaled).sum(axis=1, keepdims=True)
        if len(self._matches):
            squares -= self._features.one_hot(points) @ self._matches
        local = self._variance * correlation(np.sqrt(5 * np.abs(squares)))
        terms = trend_terms(centred, self._prior)
        own = self._variance + np.einsum("ij,ij->i", terms, terms)
        return Covariance(local + terms @ self._trend_terms, own)


def correlation(r: Floats) -> Floats:
    """Return the correlation at distances `r`, which are in length scales times the root of 5."""
    result: Floats = (1 + r * (1 + r / 3)) * np.exp(-r)
    return result


def correlation_slope(r: Floats) -> Floats:
    """Return the derivative of `correlation`, divided by `r`."""
    result: Floats = -(1 + r) / 3 * np.exp(-r)
    return result


def trend_terms(centred: Floats, prior: Prior) -> Floats:
    """Return columns whose inner products are the trend's covariance."""
    n_points, n_dims = centred.shape
    if not prior.has_trend:
        return centred[:, :0]
    # Over a range, a centred value has the variance 1/12, and its square has 1/180.
    slopes = centred * math.sqrt(12 * _SLOPES_VARIANCE / max(n_dims, 1))
    curvatures = (centred**2 - 1 / 12) * math.sqrt(180 * _CURVATURES_VARIANCE / max(n_dims, 1))
    level = np.full((n_points, 1), math.sqrt(_LEVEL_VARIANCE))
    return np.concatenate([level, slopes, curvatures], axis=1)


def bend(centred: Floats, bends: Floats) -> Floats:
    """Stretch one end of each range, and squeeze the other."""
    return np.expm1(centred * bends) / bends


def inverse_root(covariance: Floats, noise: Floats | float) -> Floats:
    """Return the upper triangular W for which ``W @ W.T`` inverts the noisy covariance."""
    diagonal = np.eye(len(covariance))
    while True:  # SciPy's wrappers cost more than the arithmetic at these sizes
        root, failed = lapack.dpotrf(covariance + noise * diagonal, lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(root, lower=True)[0].T)
        noise = noise * 10  # rounding outweighed it
