"""Ours, and what a user would run instead. Each returns a fitted model, or None if it cannot."""

import time
from functools import partial
from typing import Any

import lightgbm
import optuna
from optuna.distributions import FloatDistribution as Float
from optuna.distributions import IntDistribution as Int
from sklearn.base import clone
from sklearn.model_selection import train_test_split

from benchmarks.equal_time.network_script import network_script
from benchmarks.equal_time.tasks import Task, several_models
from dmpsorh_tune import DMPSORHSearchCV

_RATE, _L2, _SHARE = Float(0.02, 0.3, log=True), Float(1e-3, 30, log=True), Float(0.4, 1)
_LEAVES, _LEAF_SIZE = Int(8, 256, log=True), Int(2, 200, log=True)
_SPACES: dict[str, dict[str, Any]] = {
    "lightgbm": {
        "learning_rate": _RATE,
        "num_leaves": _LEAVES,
        "min_child_samples": _LEAF_SIZE,
        "colsample_bytree": _SHARE,
        "reg_lambda": _L2,
    },
    "xgboost": {
        "learning_rate": _RATE,
        "max_depth": Int(3, 12),
        "min_child_weight": Float(0.1, 50, log=True),
        "subsample": Float(0.5, 1),
        "colsample_bytree": _SHARE,
        "reg_lambda": _L2,
    },
    "histogram": {
        "learning_rate": _RATE,
        "max_leaf_nodes": _LEAVES,
        "min_samples_leaf": _LEAF_SIZE,
        "max_features": _SHARE,
        "l2_regularization": _L2,
    },
    "forest": {"model__max_features": Float(0.1, 1), "model__min_samples_leaf": Int(1, 50, True)},
    "mlp": {
        "model__alpha": Float(1e-6, 1, log=True),
        "model__learning_rate_init": Float(1e-4, 0.1, log=True),
    },
}
_MOST_ROUNDS, _PATIENCE = 1000, 30
_FLAML_NAMES = {"lightgbm": "lgbm", "xgboost": "xgboost", "histogram": "histgb", "forest": "rf"}


def _untuned(task: Task, seconds: float, seed: int) -> Any:
    return task.model.fit(*task.train)


def _optuna_script(task: Task, seconds: float, seed: int) -> Any:
    """TPE on one hold-out with early stopping, until twice the best trial's time is left."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if task.family in ("network", "skorch"):
        return network_script(task, seconds, seed)
    if task.family == "several":
        return None
    end, strata = time.time() + seconds, None if task.is_regression else task.train[1]
    X, X_valid, y, y_valid = train_test_split(
        *task.train, test_size=0.2, stratify=strata, random_state=0
    )
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    while not study.trials or time.time() + 2 * study.best_trial.user_attrs["seconds"] < end:
        trial, start = study.ask(_SPACES[task.family]), time.time()
        model = clone(task.model).set_params(**trial.params)
        trial.set_user_attr("found", _fit(task.family, model, (X, y), (X_valid, y_valid)))
        trial.set_user_attr("seconds", time.time() - start)
        study.tell(trial, task.loss(model, X_valid, y_valid))
    params = study.best_params | study.best_trial.user_attrs["found"]
    return clone(task.model).set_params(**params).fit(*task.train)


def _fit(family: str, model: Any, train: Any, valid: Any) -> dict[str, Any]:
    """Fit a model, and return the settings that give its rounds again."""
    if family == "lightgbm":
        callbacks = [lightgbm.early_stopping(_PATIENCE, verbose=False)]
        model.set_params(n_estimators=_MOST_ROUNDS).fit(
            *train, eval_set=[valid], callbacks=callbacks
        )
        return {"n_estimators": model.best_iteration_}
    if family == "xgboost":
        model.set_params(n_estimators=_MOST_ROUNDS, early_stopping_rounds=_PATIENCE)
        return {"n_estimators": 1 + model.fit(*train, eval_set=[valid], verbose=0).best_iteration}
    if family == "histogram":
        model.set_params(max_iter=_MOST_ROUNDS, early_stopping=True)
        model.fit(*train, X_val=valid[0], y_val=valid[1])
        return {"max_iter": model.n_iter_, "early_stopping": False}
    model.fit(*train)
    return {}


def _flaml(task: Task, seconds: float, seed: int) -> Any:
    from flaml import AutoML

    if task.family not in _FLAML_NAMES:
        return None
    kind, metric = ("regression", "mse") if task.is_regression else ("classification", "log_loss")
    learners = [_FLAML_NAMES[task.family]]
    model = AutoML(task=kind, metric=metric, estimator_list=learners, n_jobs=1, verbose=0)
    model.fit(*task.train, time_budget=seconds, seed=seed)
    return model


def _ours(task: Task, seconds: float, seed: int, *, as_list: bool = True, **options: Any) -> Any:
    model = several_models(task) if as_list and task.family == "several" else task.model
    options |= {"time_budget": seconds, "scoring": task.scoring, "random_state": seed}
    return DMPSORHSearchCV(model, task.space, **options).fit(*task.train)


TUNERS = {
    "untuned": _untuned,
    "optuna": _optuna_script,
    "flaml": _flaml,
    "ensemble": partial(_ours, ensemble=True),
    "single": _ours,
    "first-model": partial(_ours, ensemble=True, as_list=False),
}
