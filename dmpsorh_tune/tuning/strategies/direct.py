"""The direct strategy: every move of a particle, and every mutation, is a real evaluation.

The swarm is rebuilt from the history for each proposal. All that an evaluation has to carry is the
particle that it moved: positions, velocities and bests follow from that.
"""

import math
from dataclasses import replace

import numpy as np

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.swarm.mutation import mutations
from dmpsorh_tune.swarm.swarm import Swarm
from dmpsorh_tune.tuning.history import NO_PARTICLE, History
from dmpsorh_tune.tuning.space import Space
from dmpsorh_tune.tuning.strategies.novelty import Tried

# The paper's steps suit 3,000 iterations. A tuner has about ten, so these steps are longer. With
# the paper's, regret on the YAHPO benchmark is twice as high after 100 trials.
_SWARM = SwarmConfig(speed_limit=0.4, opposition_bounds="box", zeta1=-0.5, zeta2=-1.5)
# The swarm has this many particles times the square root of the budget, and at least 4. Guesses.
_PARTICLES_PER_ROOT = 0.6
_MIN_PARTICLES = 4
_MAX_PARTICLES = 30  # as in the paper
# A mutation gets this many tries at finding a new setting. The first ten each change one coordinate
# of the best position, and the later ones pile their changes up. Both numbers are guesses.
_MUTATION_TRIES = 30
_SINGLE_MUTATION_TRIES = 10


def default_swarm(horizon: int) -> SwarmConfig:
    """Return a swarm that grows with the budget: 6 particles for 100 evaluations, 19 for 1,000."""
    n_particles = round(_PARTICLES_PER_ROOT * math.sqrt(horizon))
    return replace(_SWARM, n_particles=min(max(n_particles, _MIN_PARTICLES), _MAX_PARTICLES))


def propose(
    space: Space,
    history: History,
    tried: Tried,
    *,
    number: int,
    horizon: int,
    config: SwarmConfig | None,
    rng: np.random.Generator,
) -> tuple[Floats, int]:
    """Return the position for evaluation `number`, and the particle that it moves, if any.

    An iteration moves each particle in turn, and then spends as many evaluations on mutations.
    """
    while number >= horizon:
        horizon *= 2
    config, progress = config or default_swarm(horizon), number / horizon
    ranking = history.ranking(rng)
    best = space.fill(history.points[ranking[:1]], rng)[0]
    turn = number % (config.n_particles * (2 if config.mutation else 1))
    if turn < config.n_particles:
        swarm = _rebuild(space, history, ranking, config, rng)
        swarm.offer(best, -math.inf)
        swarm.regroup(progress)
        position = tried.first_new(swarm.move(np.array([turn])))
        if position is not None:  # a particle that stands still gives its turn to a mutation
            return position, turn
    return _mutate(best, space, tried, progress, config, rng), NO_PARTICLE


def _rebuild(
    space: Space, history: History, ranking: Ints, config: SwarmConfig, rng: np.random.Generator
) -> Swarm:
    """Return the swarm, with ranks for losses.

    The evaluations that moved no particle (the start, mutations and those from elsewhere) are
    dealt out in order of merit, and each particle's path begins at one.
    """
    ranks = np.empty(len(ranking))
    ranks[ranking] = np.arange(len(ranking))
    unclaimed = ranking[history.particles[ranking] == NO_PARTICLE]
    starts = np.resize(unclaimed if len(unclaimed) else ranking, config.n_particles)
    paths = [np.append(s, np.flatnonzero(history.particles == i)) for i, s in enumerate(starts)]
    latest, bests = [path[-1] for path in paths], [path[ranks[path].argmin()] for path in paths]
    points = history.points
    swarm = Swarm(space.fill(points[latest], rng), ranks[latest], space.box, config, rng)
    swarm.personal_bests = space.fill(points[bests], rng)
    for particle, path in enumerate(paths):
        if len(path) > 1:
            swarm.velocities[particle] = np.nan_to_num(points[path[-1]] - points[path[-2]])
    return swarm


def _mutate(
    best: Floats,
    space: Space,
    tried: Tried,
    progress: float,
    config: SwarmConfig,
    rng: np.random.Generator,
) -> Floats:
    """Change one coordinate of the best position, or more once its neighbours are used up."""
    mutant = best
    for attempt in range(_MUTATION_TRIES):
        mutant = (best if attempt < _SINGLE_MUTATION_TRIES else mutant).copy()
        for index, value in mutations(mutant, 1, progress, space.box, config, rng):
            mutant[index] = value
        if tried.first_new(mutant[None]) is not None:
            break
    return mutant
