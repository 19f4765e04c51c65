"""How promising a setting is, by the models of the history."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.tuning.gp import GaussianProcess
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.kernel import fit_hyperparameters
from dmpsorh_tune.tuning.pareto import non_dominated
from dmpsorh_tune.tuning.space import Space
from dmpsorh_tune.tuning.targets import constraint_targets, loss_targets

_MAX_POINTS = 200  # bounds the cost of a proposal, however long the study
_MAX_PENDING = 100  # the latest; a killed worker's trial is pending for ever
_REFIT_GROWTH = 0.1
# A model fitted to few points is too sure of itself, and stays in the first good region.
_OPTIMISM = 1.5
_MO_KNEE = 0.75
_MO_OPTIMISM = 1.0


class Acquisition:
    """The logarithm of the expected improvement, times the chance of being feasible.

    With several objectives, a setting must improve on every point of the Pareto front in some
    objective. Its promise is the least of those improvements (the maximin criterion of Zhan, Cheng
    and Liu, 2017), which for one objective is the usual expected improvement.
    """

    def __init__(self, space: Space, history: History) -> None:
        self._columns = columns = space.varying
        unordered = space.box.unordered[columns]
        now = _Sample(history, columns)
        # Hyperparameters come from an earlier history, so most proposals find them remembered.
        n_then = _last_refit(len(history))
        then = now if n_then == len(history) else _Sample(history.first(n_then), columns)
        pending = history.pending[-_MAX_PENDING:, columns]

        def model(data: Callable[[_Sample], tuple[Floats, Floats]]) -> GaussianProcess:
            hyperparameters = fit_hyperparameters(*data(then), unordered)
            return GaussianProcess(*data(now), pending, unordered, hyperparameters)

        self._objectives = [
            model(lambda s, i=i: (s.points, s.targets[:, i])) for i in range(now.targets.shape[1])
        ]
        self._constraints = [
            (model(lambda s, i=i: s.constraint(i)[:2]), now.constraint(i)[2])
            for i in range(history.constraints.shape[1])
            if now.knows_constraint(i)
        ]
        reached = now.targets[now.feasible]
        if len(pending):
            expected = np.column_stack([gp.predict(pending)[0] for gp in self._objectives])
            reached = np.vstack([reached, expected[self._log_feasible(pending) > math.log(0.5)]])
        self._front = reached[non_dominated(reached)]

    def __call__(self, points: Floats) -> Floats:
        points = points[:, self._columns]
        if len(self._front) == 0:
            return self._log_feasible(points)
        gains = []
        optimism = _OPTIMISM if len(self._objectives) == 1 else _MO_OPTIMISM
        for gp, levels in zip(self._objectives, self._front.T, strict=True):
            mean, deviation = gp.predict(points)
            gains.append(log_expected_improvement(levels[:, None] - mean, optimism * deviation))
        promise: Floats = np.maximum.reduce(gains).min(axis=0)
        return promise + self._log_feasible(points) if self._constraints else promise

    def _log_feasible(self, points: Floats) -> Floats:
        total = np.zeros(len(points))
        for gp, limit in self._constraints:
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


class _Sample:
    """The evaluations that the models learn from."""

    def __init__(self, history: History, columns: Ints) -> None:
        rows = _training_rows(history)
        self.points = history.points[rows][:, columns]
        losses = history.estimates[rows].T
        knee = None if len(losses) == 1 else _MO_KNEE
        self.targets = np.column_stack([loss_targets(column, knee) for column in losses])
        self.feasible: Bools = history.violations[rows] == 0
        self._constraints, self._failed = history.constraints[rows], history.failed[rows]

    def knows_constraint(self, index: int) -> bool:
        return not np.isnan(self._constraints[:, index]).all()

    def constraint(self, index: int) -> tuple[Floats, Floats, float]:
        """Return the points, the targets and the limit of one constraint."""
        values = self._constraints[:, index]
        rows = ~np.isnan(values) | self._failed
        if not rows.any():
            return self.points[rows], values[rows], 0.0
        return self.points[rows], *constraint_targets(values[rows])


def _training_rows(history: History) -> Ints:
    """Return all rows, or in a long study the best, the latest and an even spread."""
    n = len(history)
    if n <= _MAX_POINTS:
        return np.arange(n)
    quarter = _MAX_POINTS // 4
    best = history.ranking(np.random.default_rng(n))[: 2 * quarter]
    spread = np.linspace(0, n - quarter - 1, quarter).astype(np.intp)
    return np.unique(np.concatenate([best, spread, np.arange(n - quarter, n)]))


def _last_refit(n: int) -> int:
    """Return the last size, up to `n`, of those that are each a tenth above the one before."""
    size = 1
    while (following := size + max(1, int(size * _REFIT_GROWTH))) <= n:
        size = following
    return size
