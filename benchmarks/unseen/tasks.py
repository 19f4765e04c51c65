"""Pairs of a model and a data set from PMLB (github.com/EpistasisLab/pmlb, MIT, commit 0820182)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from optuna.distributions import BaseDistribution
from optuna.distributions import FloatDistribution as Float
from optuna.distributions import IntDistribution as Int
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVR
from xgboost import XGBClassifier, XGBRegressor

N_TRAIN, MAX_TEST = 600, 4000
_RATE, _L2, _SHARE = Float(0.01, 0.5, log=True), Float(1e-3, 30, log=True), Float(0.2, 1)
_LEAVES, _LEAF_SIZE = Int(2, 64, log=True), Int(2, 100, log=True)
#: The spaces of the peers, as people typically write them.
_SPACES: dict[str, dict[str, BaseDistribution]] = {
    "lightgbm": {
        "learning_rate": _RATE,
        "num_leaves": _LEAVES,
        "min_child_samples": _LEAF_SIZE,
        "colsample_bytree": _SHARE,
        "reg_lambda": _L2,
    },
    "xgboost": {
        "learning_rate": _RATE,
        "max_depth": Int(1, 8),
        "min_child_weight": Float(0.1, 30, log=True),
        "subsample": Float(0.4, 1),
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
    "mlp": {
        "model__alpha": Float(1e-6, 10, log=True),
        "model__learning_rate_init": Float(1e-4, 0.1, log=True),
    },
    "svm": {
        "model__C": Float(1e-2, 1e3, log=True),
        "model__gamma": Float(1e-4, 10, log=True),
        "model__epsilon": Float(1e-3, 1, log=True),
    },
}


def _scaled(model: Any) -> Pipeline:
    return Pipeline([("scale", StandardScaler()), ("model", model)])


_QUIET = {"n_jobs": 1, "verbose": -1, "random_state": 0}
#: A data set whose name begins with a digit is one of regression.
MODELS = {
    "lightgbm/phoneme": LGBMClassifier(**_QUIET),
    "lightgbm/adult": LGBMClassifier(**_QUIET),
    "lightgbm/537_houses": LGBMRegressor(**_QUIET),
    "xgboost/churn": XGBClassifier(n_jobs=1, random_state=0),
    "xgboost/197_cpu_act": XGBRegressor(n_jobs=1, random_state=0),
    "histogram/218_house_8L": HistGradientBoostingRegressor(random_state=0),
    "mlp/magic": _scaled(MLPClassifier(max_iter=60, random_state=0)),
    "mlp/201_pol": _scaled(MLPRegressor(max_iter=60, random_state=0)),
    "svm/503_wind": _scaled(SVR(max_iter=50_000)),
    "svm/225_puma8NH": _scaled(SVR(max_iter=50_000)),
}


@dataclass(frozen=True)
class Task:
    """A model, the peers' space for it, and the data."""

    family: str
    model: Any
    space: dict[str, BaseDistribution]
    scoring: str
    train: tuple[np.ndarray, np.ndarray]
    test: tuple[np.ndarray, np.ndarray]


def load_task(name: str, pmlb: Path, seed: int) -> Task:
    """Read a task's data from the folder `pmlb`, and split it."""
    family, data = name.split("/")
    table = pd.read_csv(pmlb / f"{data}.tsv.gz", sep="\t").drop_duplicates()
    target, classify = table.pop("target").to_numpy(), not data[0].isdigit()
    y = np.unique(target, return_inverse=True)[1] if classify else scale(target)
    X_train, X_test, y_train, y_test = train_test_split(
        table.to_numpy(float),
        y,
        train_size=N_TRAIN,
        test_size=min(MAX_TEST, len(y) - N_TRAIN),
        stratify=y if classify else None,
        random_state=seed,
    )
    scoring = "neg_log_loss" if classify else "neg_mean_squared_error"
    return Task(
        family, MODELS[name], _SPACES[family], scoring, (X_train, y_train), (X_test, y_test)
    )
