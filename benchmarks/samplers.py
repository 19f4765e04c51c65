"""The samplers that the benchmarks compare, by name."""

from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
import optuna
from optuna import samplers

from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler, SwarmConfig
from dmpsorh_tune.swarm.mutation import n_mutated
from dmpsorh_tune.swarm.swarm import Swarm
from dmpsorh_tune.tuning.strategies import guided


def _draw_instead(swarm: Swarm, cost: Callable[[np.ndarray], np.ndarray], n_iter: int) -> Any:
    """Spend a flight's evaluations on uniform points."""
    n, n_dims = swarm.positions.shape
    count = sum(n + 1 + n_mutated(t / n_iter, n_dims) for t in range(n_iter))
    positions = np.vstack([swarm.best, swarm.box.uniform(count, swarm.rng)])
    return positions[cost(positions).argmin()]


def _anywhere(space: Any, leaders: Any, n: int, exponents: Any, rng: np.random.Generator) -> Any:
    """Draw uniform points in place of points near the leaders."""
    return space.box.uniform(n, rng)


class _ModelOnly(DMPSORHSampler):
    """The guided strategy's model, searched at as many random points as the swarm would visit."""

    def sample_relative(self, *args: Any) -> dict[str, Any]:
        with mock.patch.multiple(guided, fly=_draw_instead, _scatter=_anywhere):
            return super().sample_relative(*args)


SAMPLERS: dict[str, Callable[[int, int], samplers.BaseSampler]] = {
    "guided": lambda seed, n: DMPSORHSampler(seed=seed),
    "model-only": lambda seed, n: _ModelOnly(seed=seed),
    "direct": lambda seed, n: DMPSORHSampler(seed=seed, strategy="direct", n_trials=n),
    "published": lambda seed, n: DMPSORHSampler(
        seed=seed, strategy="direct", n_trials=n, swarm=SwarmConfig()
    ),
    "random": lambda seed, n: samplers.RandomSampler(seed=seed),
    "tpe": lambda seed, n: samplers.TPESampler(seed=seed),
    "gp": lambda seed, n: samplers.GPSampler(seed=seed),
    "nsga2": lambda seed, n: samplers.NSGAIISampler(seed=seed),
}


def make_study(sampler: str, seed: int, n_trials: int, **options: Any) -> optuna.Study:
    """Return a quiet in-memory study that is meant to run `n_trials`."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna.create_study(sampler=SAMPLERS[sampler](seed, n_trials), **options)


PAIRS: dict[str, tuple[str, Callable[[], optuna.pruners.BasePruner]]] = {
    "DMPSORH": ("guided", DMPSORHPruner),
    "TPE + Median": ("tpe", optuna.pruners.MedianPruner),
    "TPE + Hyperband": ("tpe", optuna.pruners.HyperbandPruner),
}


def make_pair(pair: str, seed: int) -> optuna.Study:
    """Return a study with a sampler and a pruner. Its name seeds Hyperband's brackets."""
    sampler, pruner = PAIRS[pair]
    return make_study(sampler, seed, 100, pruner=pruner(), study_name=str(seed))
