"""Hyperparameter tuning with the DMPSORH particle swarm, for scikit-learn and Optuna.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dmpsorh_tune import _pickles

if TYPE_CHECKING:
    from dmpsorh_tune.plotting import plot_convergence
    from dmpsorh_tune.sampler.importance import DMPSORHImportanceEvaluator
    from dmpsorh_tune.sampler.pruning import DMPSORHPruner
    from dmpsorh_tune.sampler.recommending import recommend
    from dmpsorh_tune.sampler.sampler import DMPSORHSampler
    from dmpsorh_tune.search.estimator import DMPSORHSearchCV
    from dmpsorh_tune.search.space import default_space
    from dmpsorh_tune.swarm.config import SwarmConfig
    from dmpsorh_tune.swarm.optimize import minimize
    from dmpsorh_tune.tuning.space import Categorical, Integer, Real

__all__ = [
    "Categorical",
    "DMPSORHImportanceEvaluator",
    "DMPSORHPruner",
    "DMPSORHSampler",
    "DMPSORHSearchCV",
    "Integer",
    "Real",
    "SwarmConfig",
    "default_space",
    "minimize",
    "plot_convergence",
    "recommend",
]

# Loaded on first use, so that using one face does not import the other's host.
_MODULES = {
    "Categorical": "tuning.space",
    "DMPSORHImportanceEvaluator": "sampler.importance",
    "DMPSORHPruner": "sampler.pruning",
    "DMPSORHSampler": "sampler.sampler",
    "DMPSORHSearchCV": "search.estimator",
    "Ensemble": "search.ensemble",  # only for pickles to find
    "Integer": "tuning.space",
    "Real": "tuning.space",
    "SwarmConfig": "swarm.config",
    "default_space": "search.space",
    "minimize": "swarm.optimize",
    "plot_convergence": "plotting",
    "recommend": "sampler.recommending",
}

_pickles.offer_moved_modules()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
