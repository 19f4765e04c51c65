"""How promising a setting is, by the models of the history."""

import math

import numpy as np
from scipy import special

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.models import fit_models
from dmpsorh_tune.tuning.pareto import non_dominated
from dmpsorh_tune.tuning.space import Space

# A model fitted to few points is too sure of itself, and stays in the first good region. Several
# objectives spread the search without this help.
_OPTIMISM = 1.5


class Acquisition:
    """The logarithm of the expected improvement, times the chance of a feasible result.

    With several objectives, a setting must improve on every point of the Pareto front in some
    objective. Its promise is the least of those expected improvements, which for one objective is
    the usual one.
    """

    def __init__(self, space: Space, history: History) -> None:
        self._columns = space.varying
        self._models = models = fit_models(space, history)
        self._optimism = _OPTIMISM if len(models.objectives) == 1 else 1.0
        reached, pending = models.reached, models.pending
        if len(pending):
            expected = np.column_stack([gp.predict(pending)[0] for gp in models.objectives])
            reached = np.vstack([reached, expected[self._log_feasible(pending) > math.log(0.5)]])
        self._front = reached[non_dominated(reached)]

    def __call__(self, points: Floats) -> Floats:
        points = points[:, self._columns]
        if len(self._front) == 0:
            return self._log_feasible(points)
        gains = []
        for gp, levels in zip(self._models.objectives, self._front.T, strict=True):
            mean, deviation = gp.predict(points)
            lead = levels[:, None] - mean
            gains.append(log_expected_improvement(lead, self._optimism * deviation))
        promise: Floats = np.maximum.reduce(gains).min(axis=0)
        return promise + self._log_feasible(points) if self._models.limits else promise

    def _log_feasible(self, points: Floats) -> Floats:
        total = np.zeros(len(points))
        for gp, limit in self._models.limits:
            mean, deviation = gp.predict(points)
            total += special.log_ndtr((limit - mean) / deviation)
        return total


def log_expected_improvement(lead: Floats, deviation: Floats) -> Floats:
    """Return log E[max(0, x)] for a normal x with mean `lead`."""
    z = lead / deviation
    near = np.maximum(z, -25)  # below that it underflows, and a straight line keeps the order
    density = np.exp(-0.5 * near * near) / math.sqrt(2 * math.pi)
    result: Floats = np.log(deviation * (density + near * special.ndtr(near))) + 25 * (z - near)
    return result
