"""The published algorithm as a function minimiser."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from dmpsorh_tune._common import Floats, check_count
from dmpsorh_tune._pickles import public
from dmpsorh_tune.swarm.box import Box
from dmpsorh_tune.swarm.config import SwarmConfig, check_swarm
from dmpsorh_tune.swarm.groups import FAR, NEAR, RECOMBINED
from dmpsorh_tune.swarm.mutation import mutations, n_mutated
from dmpsorh_tune.swarm.swarm import Swarm


@public
def minimize(
    func: Callable[[Floats], Any],
    bounds: Sequence[Sequence[float]] | Floats | Bounds,
    *,
    max_iter: int = 3000,
    max_evals: int | None = None,
    swarm: SwarmConfig | None = None,
    seed: int | np.random.Generator | None = None,
    vectorized: bool = False,
    callback: Callable[[OptimizeResult], bool | None] | None = None,
) -> OptimizeResult:
    """Minimise a function over a box with DMPSORH as published.

    It is meant for cheap functions: the defaults spend about 135,000 evaluations in 30 dimensions.

    Parameters
    ----------
    func : callable
        Takes a point of shape (n_dims,) and returns a number. NaN counts as the worst value.
    bounds : sequence of (low, high), or scipy.optimize.Bounds
        One finite range per coordinate.
    max_iter : int, default=3000
        The number of iterations, the paper's T.
    max_evals : int, optional
        The most points to evaluate. The schedules run out with whichever limit comes first.
    swarm : SwarmConfig, optional
        By default the paper's constants.
    seed : int or numpy.random.Generator, optional
        Makes the run repeatable.
    vectorized : bool, default=False
        If true, `func` takes one point per row, shape (n_points, n_dims), and returns one number
        per row. The points evaluated are the same either way.
    callback : callable, optional
        Called after each iteration with the result so far. To stop the run it returns true or
        raises ``StopIteration``.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``nit``, ``nfev``, ``success``, ``message``, and ``nmut``, the number
        of iterations in which a mutation improved the best point.

    Examples
    --------
    >>> result = minimize(lambda x: ((x - [1, 2]) ** 2).sum(), [(-5, 5)] * 2, max_iter=99, seed=0)
    >>> result.x.round(3)
    array([1., 2.])
    """
    box = _read_bounds(bounds)
    check_count("max_iter", max_iter, 1)
    if max_evals is not None:
        check_count("max_evals", max_evals, 1)
    check_swarm(swarm)
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function of one argument or None, got {callback!r}.")
    config, rng = swarm or SwarmConfig(), np.random.default_rng(seed)
    objective = _Objective(func, vectorized, max_evals or math.inf)
    start = box.uniform(config.n_particles, rng)
    flock = Swarm(start, objective.many(start), box, config, rng)
    nit = nmut = 0

    def result(**status: Any) -> OptimizeResult:
        x, fun = flock.best.copy(), flock.best_loss
        return OptimizeResult(x=x, fun=fun, nit=nit, nfev=objective.count, nmut=nmut, **status)

    while nit < max_iter and objective.count < objective.limit:
        spent = objective.count / objective.limit
        elapsed, progress = max(nit / max_iter, spent), max((nit + 1) / max_iter, spent)
        nmut += _mutate_best(flock, objective, elapsed, progress)
        _move_groups(flock, objective, progress)
        nit += 1
        if callback is not None and _asks_to_stop(callback, result()):
            return result(success=False, message="Stopped by the callback.")
    if flock.best_loss == math.inf:
        return result(success=False, message="func returned only NaN or infinity.")
    limit = "max_evals" if objective.count == objective.limit else "max_iter"
    return result(success=True, message=f"Reached {limit}.")


class _Objective:
    """The caller's function, counted. Past the limit it is not called and losses are infinite."""

    def __init__(self, func: Callable[[Floats], Any], vectorized: bool, limit: float) -> None:
        self._func, self._vectorized = func, vectorized
        self.count, self.limit = 0, limit

    def one(self, point: Floats) -> float:
        return self._evaluate(point[None]).item() if self.count < self.limit else math.inf

    def many(self, points: Floats) -> Floats:
        n = int(min(len(points), self.limit - self.count))
        losses = np.full(len(points), np.inf)
        if n > 0:
            losses[:n] = np.fmin(self._evaluate(points[:n]), np.inf)  # NaN becomes infinity
        return losses

    def _evaluate(self, points: Floats) -> Floats:
        points, func = points.copy(), self._func  # func may keep or change what it is given
        values = np.asarray(func(points) if self._vectorized else list(map(func, points)))
        if values.size != len(points) or values.dtype.kind not in "biuf":
            hint = "Each row is a point." if self._vectorized else "Sum or select its outputs."
            raise ValueError(
                f"func must return one real number per point, but for {len(points)} points it "
                f"returned shape {values.shape} of {values.dtype}. {hint}"
            )
        self.count += len(points)
        return values.ravel()


def _mutate_best(flock: Swarm, objective: _Objective, elapsed: float, progress: float) -> bool:
    count, improved = n_mutated(elapsed, len(flock.best)), False
    for d, value in mutations(flock.best, count, progress, flock.box, flock.config, flock.rng):
        mutant = flock.best.copy()
        mutant[d] = value
        improved |= flock.offer(mutant, objective.one(mutant))
    return improved


def _move_groups(flock: Swarm, objective: _Objective, progress: float) -> None:
    # Each group sees what the one before it found. Moving all three at once ends 20 to 40 times
    # above the paper's figures on its f2 and f10.
    groups = flock.regroup(progress)
    for group in (NEAR, RECOMBINED, FAR):
        who = (groups == group).nonzero()[0]
        flock.record(who, objective.many(flock.move(who)))


def _asks_to_stop(callback: Callable[[OptimizeResult], Any], result: OptimizeResult) -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True


def _read_bounds(bounds: Any) -> Box:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    expected = f"bounds must be one (low, high) pair per coordinate, as in [(0, 1)], got {bounds!r}"
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(expected) from None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(expected)
    for index, (low, high) in enumerate(pairs.tolist()):
        if not (math.isfinite(high - low) and low <= high):
            raise ValueError(f"bounds[{index}] must be finite with low <= high, got {low, high}.")
    return Box(pairs[:, 0].copy(), pairs[:, 1].copy(), np.zeros(len(pairs), dtype=bool))
