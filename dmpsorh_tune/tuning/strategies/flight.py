"""A short flight of the swarm over a cost that is cheap in batches."""

from collections.abc import Callable

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.swarm.mutation import mutations, n_mutated
from dmpsorh_tune.swarm.swarm import Swarm


def fly(swarm: Swarm, cost: Callable[[Floats], Floats], n_iterations: int) -> Floats:
    """Run DMPSORH and return the best position.

    Each iteration calls `cost` once. So its mutations are all tried on the same point, rather
    than one upon another, and those that helped are tried together in the next iteration.
    """
    n, n_dims = swarm.positions.shape
    combined = swarm.best.copy()
    for t in range(1, n_iterations + 1):
        progress, count = t / n_iterations, n_mutated((t - 1) / n_iterations, n_dims)
        changes = dict(mutations(swarm.best, count, progress, swarm.box, swarm.config, swarm.rng))
        dims, values = np.array(list(changes), dtype=np.intp), np.array(list(changes.values()))
        mutants = np.repeat(swarm.best[None], len(dims) + 1, axis=0)
        mutants[np.arange(len(dims)), dims] = values
        mutants[-1] = combined
        swarm.regroup(progress)
        costs = cost(np.concatenate([swarm.move(slice(None)), mutants]))

        helped = costs[n:-1] < swarm.best_loss
        combined = swarm.best.copy()
        combined[dims[helped]] = values[helped]
        winner = costs[n:].argmin()
        swarm.offer(mutants[winner], costs.item(n + winner))
        swarm.record(slice(None), costs[:n])
    return swarm.best
