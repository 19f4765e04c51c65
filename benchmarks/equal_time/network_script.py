"""An Optuna script for a network: TPE with `MedianPruner`, keeping the best epoch's weights."""

import copy
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna
from optuna.distributions import FloatDistribution as Float
from optuna.distributions import IntDistribution as Int
from sklearn.base import clone
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from benchmarks.equal_time.tasks import Task

_MOST_EPOCHS, _PATIENCE = 100, 10
_MLP_SPACE = {
    "width": Int(32, 512, log=True),
    "depth": Int(1, 3),
    "alpha": Float(1e-6, 1, log=True),
    "learning_rate_init": Float(1e-4, 0.03, log=True),
    "batch_size": Int(32, 1024, log=True),
}
_MLP = {"width": 100, "depth": 1, "alpha": 1e-4, "learning_rate_init": 1e-3, "batch_size": 200}


def _epochs(task: Task, params: dict[str, Any], X: Any, y: Any, seed: int) -> Iterator[Any]:
    """Yield a network after each epoch."""
    if task.space:
        options: dict[str, Any] = {"epochs": 1}
    else:
        options = {} if task.is_regression else {"classes": np.unique(y)}
        layers = (params.pop("width"),) * params.pop("depth")
        params |= {"hidden_layer_sizes": layers, "random_state": np.random.RandomState(seed)}
    network = clone(task.model[-1]).set_params(**params)
    for _ in range(_MOST_EPOCHS):
        yield network.partial_fit(X, y, **options)


def network_script(task: Task, seconds: float, seed: int) -> Any:
    """Return the best network that any epoch gave. The untuned one is tried first."""
    end, steps = time.time() + 0.98 * seconds, clone(task.model[0]).fit(*task.train)
    rows, labels = steps.transform(task.train[0]).astype(np.float32), task.train[1]
    X, X_valid, y, y_valid = train_test_split(
        rows,
        labels,
        test_size=0.15,
        stratify=None if task.is_regression else labels,
        random_state=0,
    )
    space = {name.removeprefix("model__"): d for name, d in (task.space or _MLP_SPACE).items()}
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed), pruner=optuna.pruners.MedianPruner(2, 2)
    )
    study.enqueue_trial({n: getattr(task.model[-1], n) for n in space} if task.space else _MLP)
    best = {"loss": math.inf, "network": None}

    def objective(trial: optuna.Trial) -> float:
        params, losses = {name: trial._suggest(name, d) for name, d in space.items()}, []
        for network in _epochs(task, params, X, y, seed):
            losses.append(task.loss(network, X_valid, y_valid))
            if losses[-1] < best["loss"]:
                best.update(loss=losses[-1], network=copy.deepcopy(network))
            trial.report(losses[-1], len(losses))
            if time.time() > end or len(losses) - np.argmin(losses) > _PATIENCE:
                break
            if trial.should_prune():
                raise optuna.TrialPruned
        return min(losses)

    study.optimize(objective, timeout=end - time.time(), catch=ValueError)  # it may diverge
    return make_pipeline(steps, best["network"])
