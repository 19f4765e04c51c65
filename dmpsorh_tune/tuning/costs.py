"""Learning how long a setting takes, from the times of others."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.model.kernel import Features, inverse_root
from dmpsorh_tune.tuning.space import Integer, Space

#: Any shorter time counts as this one, since its logarithm is taken.
SHORTEST = 1e-4
# The model learns from this many of the latest times, which bounds the cost of a proposal.
_MAX_OBSERVATIONS = 150

# The prior standard deviations of the parts of a log time. They are guesses, on the cautious side.
_ALL_SETTINGS = 3.0  # the level that all settings share
_ONE_RANGE = 1.5  # the change across a range. For a count, its expected change is added to this
_ONE_CHOICE = 0.5  # what one choice of a categorical parameter adds
_NEIGHBOURHOOD = 0.3  # what a straight line misses, which nearby settings share
_ONE_RUN = 0.1  # the difference between two runs of one setting
_NEIGHBOURHOOD_RADIUS = 0.4  # how far "nearby" reaches, as a share of a range

# Most integers count rounds, layers or units, so at first a time is taken to go by this power of
# each (a guess). A few times overrule that, as they must for a batch size.
_USUAL_COUNT_POWER = 0.4


class CostModel:
    """A Gaussian process, nearly linear, of the logarithm of the `seconds` that `points` took."""

    def __init__(self, space: Space, points: Floats, seconds: Floats) -> None:
        points, seconds = points[-_MAX_OBSERVATIONS:], seconds[-_MAX_OBSERVATIONS:]
        self._features = features = Features(points, space.box.unordered)
        ratios = [_log_ratio(space.axes[index].declared) for index in features.ordered]
        self._trend = _USUAL_COUNT_POWER * np.array(ratios)
        self._ordered, self._choices = features.centred(points), features.one_hot(points)
        logs = np.log(np.maximum(seconds, SHORTEST)) - self._ordered @ self._trend
        self._centre = logs.mean()
        self._whitener = inverse_root(self._covariance(points), _ONE_RUN**2)
        self._whitened = (logs - self._centre) @ self._whitener

    def log_seconds(self, points: Floats) -> Floats:
        """Return the logarithm of the time that each point is expected to take."""
        prior = self._centre + self._features.centred(points) @ self._trend
        logs: Floats = prior + self._covariance(points) @ self._whitener @ self._whitened
        return logs

    def _covariance(self, points: Floats) -> Floats:
        ordered = self._features.centred(points)
        n_same = self._features.one_hot(points).astype(float) @ self._choices.T
        n_other = len(self._features.unordered) - n_same
        squares = cdist(ordered, self._ordered, "sqeuclidean") + n_other
        covariance: Floats = (
            _ALL_SETTINGS**2
            + (_ONE_RANGE + self._trend) ** 2 * ordered @ self._ordered.T
            + _ONE_CHOICE**2 * n_same
            + _NEIGHBOURHOOD**2 * np.exp(-squares / (2 * _NEIGHBOURHOOD_RADIUS**2))
        )
        return covariance


def _log_ratio(dimension: object) -> float:
    """Return the logarithm of a count's largest value over its smallest, or 0 for no count."""
    if not isinstance(dimension, Integer) or dimension.high < 1:
        return 0.0
    return math.log(dimension.high / max(dimension.low, 1))
