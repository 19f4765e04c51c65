"""How promising a setting is, by the models of the history."""

import math

import numpy as np
from scipy import special

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.model.pareto import non_dominated
from dmpsorh_tune.tuning.model.priors import Prior
from dmpsorh_tune.tuning.model.training import fit_models
from dmpsorh_tune.tuning.space import Space

# The model's standard deviations are multiplied by this (a guess). A model fitted to few points is
# too sure of itself, and stays in the first good region. Several objectives spread the search
# without this help.
_OPTIMISM = 1.5
# The score often rises right up to where evaluations fail, and beyond that edge the expected
# improvement outweighs any chance of failing. So a setting must have this share (a guess) of the
# chance of success that successful ones had. Failures at random lower every chance alike, and so
# rule nothing out.
_SAFETY = 0.8
# The penalty for each unit of chance that is lacking. It is meant to outweigh every other.
_RISK_COST = 1e6
# Scores count as noisy when the noise is above this share of their variance (a guess). Improvement
# is then measured in the modelled mean. Below it, a lucky score counts as much as any other.
_NOISY = 0.03
# After this many noisy evaluations (a guess), `_OPTIMISM` fades to half, since telling the best
# settings apart takes more trials near them.
_SETTLING = 50
# Beyond this many standard deviations the expected improvement would underflow, so its logarithm
# goes on as a straight line.
_TAIL = 25


class Acquisition:
    """The logarithm of the expected improvement, times the chance of a feasible result.

    With several objectives, a setting must improve on every point of the Pareto front in some
    objective. Its *promise* is the least of those expected improvements, which for one objective is
    the usual one.
    """

    def __init__(self, space: Space, history: History, prior: Prior) -> None:
        self._columns = space.varying
        self._models = models = fit_models(space, history, prior)
        self._optimism = _OPTIMISM if len(models.objectives) == 1 else 1.0
        reached, pending = models.reached, models.pending
        self._is_noisy = len(models.objectives) == 1 and models.objectives[0].noise > _NOISY
        if self._is_noisy:
            self._optimism *= min(max(_SETTLING / len(history), 0.5), 1)
        if self._is_noisy and len(reached):  # the best result so far was partly luck
            reached = models.objectives[0].predict(models.reached_at)[0][:, None]
        if len(pending):
            expected = np.column_stack([gp.predict(pending)[0] for gp in models.objectives])
            chances = sum(
                (c.log_chance(pending) for c in models.constraints), np.zeros(len(pending))
            )
            reached = np.vstack([reached, expected[chances > math.log(0.5)]])
        self._front = reached[non_dominated(reached)]

    def __call__(self, points: Floats) -> Floats:
        points = points[:, self._columns]
        promise = self._log_gain(points) if len(self._front) else np.zeros(len(points))
        for constraint in self._models.constraints:
            promise += constraint.log_chance(points)
        if self._models.survival:
            limit, typical = self._models.survival
            log_chance = limit.log_chance(points)
            promise += log_chance - _RISK_COST * np.fmax(_SAFETY * typical - np.exp(log_chance), 0)
        return promise

    def _log_gain(self, points: Floats) -> Floats:
        gains = []
        for gp, levels in zip(self._models.objectives, self._front.T, strict=True):
            mean, deviation = gp.predict(points, with_noise=not self._is_noisy)
            lead = levels[:, None] - mean
            gains.append(log_expected_improvement(lead, self._optimism * deviation))
        least: Floats = np.maximum.reduce(gains).min(axis=0)
        return least


def log_expected_improvement(lead: Floats, deviation: Floats) -> Floats:
    """Return log E[max(0, x)] for a normal x with mean `lead`."""
    z = lead / deviation
    near = np.maximum(z, -_TAIL)
    density = np.exp(-0.5 * near * near) / math.sqrt(2 * math.pi)
    result: Floats = np.log(deviation * (density + near * special.ndtr(near))) + _TAIL * (z - near)
    return result
