"""The guided strategy: the swarm flies over a model, and only its best point is evaluated."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial.distance import cdist

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.swarm.swarm import Swarm
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.model import GLOBAL, LOCAL, Acquisition
from dmpsorh_tune.tuning.space import UNUSED, Space, is_unused
from dmpsorh_tune.tuning.strategies.flight import fly
from dmpsorh_tune.tuning.strategies.novelty import Tried

#: Gives a penalty for each of some points, to be subtracted from the log expected improvement.
Handicap: TypeAlias = Callable[[Floats], Floats]

# The paper's steps suit 3,000 iterations. These longer ones suit a flight of a few.
SWARM = SwarmConfig(speed_limit=0.2, opposition_bounds="box", zeta1=-0.5, zeta2=-1.5)
_N_ITERATIONS = 8  # of one flight. Twelve found no better settings on the public tasks

# Where the particles start. These numbers are guesses.
_N_LEADERS = 5  # half of them start near this many of the best settings,
_NEAR_PER_PARTICLE = 2  # at the most promising of this many positions for each particle,
_SCATTER_EXPONENTS = (-1.7, -0.5)  # which lie from a fiftieth to a third of a range away
_FAR_PER_PARTICLE = 4  # the rest are picked from this many for each particle, anywhere in the space

# A model knows least about the corners, and would spend its first trials there. People put their
# bounds around what they expect to work, so the middle gets a head start that fades. This is the
# handicap of a parameter at its bound, after one result. It is a compromise: 3 did better than
# 1.5 on recorded trainings, and somewhat worse from a poor given setting.
CENTRE_PULL = 2.5
_AT_BOUND = 0.25  # the squared distance from the middle of a range to its bound
# A given setting that has proved good says more than the bounds do, so the pull goes to the best
# setting instead, with this strength (a guess). It fades as results beat the given setting.
_GOOD_START_PULL = 8.0
# Each proposal that fails to improve adds this share of that pull, so steps shrink as in a trust
# region. Without this, a setting close to the optimum is seldom improved.
_PULL_PER_FAILURE = 0.5
# After this many failures in a row (a guess) the pull is let go, and detours begin.
_MAX_FAILURES = 12
# Another choice of a categorical parameter counts as this squared distance, which is the mean for
# two random values of a range.
_OTHER_CHOICE = 1 / 6

# After this many evaluations without a new best, every second one is a detour: it must differ from
# the best setting by this share of the range, in one random parameter. Both numbers are guesses.
_STALL = 6
_DETOUR_RADIUS = 0.25
# A tie shows that the score moves in steps, and the model's favourite point would often tie again.
# So for two proposals after a tie, the model only picks among this many random moves from this many
# good settings. On decision trees that lowers the regret by an eighth. Fewer settings gained less.
_N_MOVES = 48
_N_TO_MOVE_FROM = 10
_MOVE_EXPONENTS = (-0.9, -0.7)  # a move is an eighth to a fifth of each range, which is a guess
# The cost of a point that is to be avoided. Only a likely failure or overrun of time costs more.
_RULED_OUT = 1e3

# A model that expects noise would gladly repeat a running evaluation, so a proposal keeps this
# share of a range (a guess) away from those. It is divided by the number of results, so that a
# killed worker's trial does not fence off the optimum for good.
_SPACING = 0.3
# A pruner cannot stop a near copy of a good setting, and the workers would soon all be training
# those. So only one proposal in four may come close to a trial that ran long. A trial ran long if
# it has six reports, and an eighth as many as the longest. All three numbers are guesses.
_CLOSE_EVERY = 4
_LONG_REPORTS = 6
_LONG_SHARE = 1 / 8


def propose(
    space: Space,
    history: History,
    tried: Tried,
    config: SwarmConfig | None,
    rng: np.random.Generator,
    centre_pull: float,
    handicap: Handicap | None,
) -> Floats:
    """Return the most promising position that the swarm finds."""
    config, ranking = config or SWARM, history.ranking(rng)
    prior = GLOBAL if history.good_start is None else LOCAL
    promise, pull = Acquisition(space, history, prior), _pull(space, history, ranking, centre_pull)
    avoided, too_near = _avoided(history), None
    if _is_detour_due(history, ranking):
        too_near = _detour(space, history.points[ranking[0]], rng)

    def cost(positions: Floats) -> Floats:
        points = space.snap(positions)
        costs: Floats = pull(points) - promise(points)
        if handicap:
            costs += handicap(points)
        if len(avoided.points):
            gaps = cdist(np.fmax(points, -1), avoided.points, "chebyshev").min(axis=1)
            costs[gaps < avoided.distance] += _RULED_OUT
        costs[tried.contains(points)] = np.inf
        if too_near:
            costs[too_near(points)] += _RULED_OUT
        return costs

    # The best settings come first, and those with equal losses count as one.
    places = np.unique(history.estimates[ranking], axis=0, return_index=True)[1]
    good = history.points[ranking[np.sort(places)]]
    if history.has_just_tied and not too_near:
        moves = _scatter(space, good[:_N_TO_MOVE_FROM], _N_MOVES, _MOVE_EXPONENTS, rng)
        moves = space.box.clip(1 - abs(1 - abs(moves)))  # reflected, or they pile up at the bounds
        if (costs := cost(moves)).min() < _RULED_OUT / 2:
            return np.asarray(moves[costs.argmin()])

    # Half of the particles start near the best settings, and half anywhere.
    n = config.n_particles
    near = _scatter(space, good[:_N_LEADERS], _NEAR_PER_PARTICLE * n, _SCATTER_EXPONENTS, rng)
    pool = np.concatenate([space.box.clip(near), space.box.uniform(_FAR_PER_PARTICLE * n, rng)])
    costs = cost(pool)
    near_order, far_order = costs[: len(near)].argsort(), len(near) + costs[len(near) :].argsort()
    start = np.concatenate([near_order[: n // 2], far_order[: n - n // 2]])
    return fly(Swarm(pool[start], costs[start], space.box, config, rng), cost, _N_ITERATIONS)


def _pull(space: Space, history: History, ranking: Ints, centre_pull: float) -> Handicap:
    """Return a handicap for lying far from the middle or, after a good start, from the best."""
    unordered = space.box.unordered
    centre, strength = np.where(unordered, UNUSED, 0.5), centre_pull / len(history) / _AT_BOUND
    if history.good_start is not None:
        n_better = ranking.tolist().index(history.good_start)
        centre, strength = history.points[ranking[0]], _GOOD_START_PULL / (1 + n_better)
        if (n_failures := history.n_local_failures(ranking[0])) < _MAX_FAILURES:
            strength *= 1 + _PULL_PER_FAILURE * n_failures

    def handicap(points: Floats) -> Floats:
        squares = np.fmax((points - centre) ** 2, 0)  # which is 0 for an unused parameter
        squares[:, unordered] = _OTHER_CHOICE * (squares[:, unordered] > 0)
        result: Floats = strength * squares.sum(axis=1)
        return result

    return handicap


def _is_detour_due(history: History, ranking: Ints) -> bool:
    """Tell whether the search has stalled. After a good start, its steps first get to shrink."""
    if history.good_start is not None and history.n_local_failures(ranking[0]) < _MAX_FAILURES:
        return False
    stall = history.n_begun - 1 - int(ranking[0])
    return stall >= _STALL and stall % 2 == 0


class _Avoided(NamedTuple):
    #: An unused parameter is -1, which is far from any value.
    points: Floats
    distance: float


def _avoided(history: History) -> _Avoided:
    """Return what a proposal keeps away from while other evaluations are running."""
    points, n_results = history.recent_pending, int(history.complete.sum())
    distance = _SPACING / (n_results or len(history))
    if len(points) and history.curves and history.n_begun % _CLOSE_EVERY:
        lengths = np.array([len(curve) for curve in history.curves])
        ran_long = lengths >= max(_LONG_REPORTS, int(_LONG_SHARE * lengths.max()))
        points = np.vstack([points, history.points[history.complete | ran_long]])
        distance = _SPACING / max(n_results, 2) ** 0.5
    return _Avoided(np.fmax(points, -1), distance)


def _scatter(
    space: Space, leaders: Floats, n: int, exponents: tuple[float, float], rng: np.random.Generator
) -> Floats:
    """Return positions near the `leaders`, which may lie beyond the bounds.

    Each has a step size of its own, between 10 to the power of the two `exponents`.
    """
    positions = space.fill(leaders[rng.integers(len(leaders), size=n)], rng)
    steps = rng.normal(size=positions.shape) * 10 ** rng.uniform(*exponents, (n, 1))
    redraw = rng.random(positions.shape) < 1 / len(space.varying)
    redrawn = np.where(redraw, rng.random(positions.shape), positions)
    return np.where(space.box.unordered, redrawn, positions + steps)


def _detour(
    space: Space, best: Floats, rng: np.random.Generator
) -> Callable[[Floats], Bools] | None:
    """Return a test of which points are near the `best` in one random parameter."""
    used = space.varying[~is_unused(best[space.varying])]
    if len(used) == 0:
        return None
    index = rng.choice(used)
    radius = 1e-9 if space.box.unordered[index] else _DETOUR_RADIUS
    return lambda points: np.abs(points[:, index] - best[index]) < radius
