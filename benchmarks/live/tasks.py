"""Pairs of model and data, each small enough to tune in seconds."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.distributions import CategoricalDistribution as Choice
from optuna.distributions import FloatDistribution as Float
from optuna.distributions import IntDistribution as Int
from sklearn import datasets
from sklearn.base import is_classifier
from sklearn.decomposition import PCA
from sklearn.ensemble import (
    GradientBoostingRegressor,
    HistGradientBoostingClassifier,
    RandomForestRegressor,
)
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

MAX_TRAIN_ROWS = 500
N_FOLDS = 5
Space = dict[str, BaseDistribution]

MODELS: dict[str, tuple[Any, Space]] = {
    "svc": (SVC(), {"C": Float(1e-2, 1e3, log=True), "gamma": Float(1e-5, 1, log=True)}),
    "svr": (
        SVR(),
        {
            "C": Float(1e-2, 1e2, log=True),
            "gamma": Float(1e-4, 1, log=True),
            "epsilon": Float(1e-3, 1, log=True),
        },
    ),
    "histboost": (
        HistGradientBoostingClassifier(max_iter=20, max_bins=32, random_state=0),
        {
            "learning_rate": Float(1e-2, 1, log=True),
            "max_leaf_nodes": Int(2, 32, log=True),
            "min_samples_leaf": Int(2, 100, log=True),
            "l2_regularization": Float(1e-3, 1e2, log=True),
            "max_features": Float(0.1, 1),
        },
    ),
    "boost": (
        GradientBoostingRegressor(random_state=0),
        {
            "n_estimators": Int(10, 60, log=True),
            "learning_rate": Float(1e-2, 1, log=True),
            "max_depth": Int(1, 6),
            "min_samples_leaf": Int(1, 60, log=True),
            "subsample": Float(0.3, 1),
            "max_features": Float(0.1, 1),
        },
    ),
    "forest": (
        RandomForestRegressor(n_estimators=12, random_state=0),
        {
            "max_depth": Int(2, 16),
            "min_samples_leaf": Int(1, 50, log=True),
            "max_features": Float(0.1, 1),
            "max_samples": Float(0.2, 1),
        },
    ),
    "tree": (
        DecisionTreeClassifier(random_state=0),
        {
            "criterion": Choice(["gini", "entropy"]),
            "max_depth": Int(2, 20),
            "min_samples_leaf": Int(1, 50, log=True),
            "max_features": Float(0.1, 1),
            "ccp_alpha": Float(1e-5, 1e-1, log=True),
        },
    ),
    "regression_tree": (
        DecisionTreeRegressor(random_state=0),
        {
            "max_depth": Int(2, 20),
            "min_samples_split": Int(2, 100, log=True),
            "min_samples_leaf": Int(1, 50, log=True),
            "max_features": Float(0.1, 1),
        },
    ),
    "neighbours": (
        Pipeline([("pca", PCA(svd_solver="covariance_eigh")), ("model", KNeighborsClassifier())]),
        {
            "pca__n_components": Int(2, 8),
            "pca__whiten": Choice([False, True]),
            "model__n_neighbors": Int(1, 100, log=True),
            "model__weights": Choice(["uniform", "distance"]),
            "model__p": Choice([1, 2]),
        },
    ),
    "linear": (
        Pipeline(
            [
                ("scale", StandardScaler()),
                ("pca", PCA(svd_solver="covariance_eigh")),
                ("model", LogisticRegression(max_iter=50)),
            ]
        ),
        {
            "pca__n_components": Int(2, 30),
            "pca__whiten": Choice([False, True]),
            "model__C": Float(1e-4, 1e3, log=True),
            "model__class_weight": Choice([None, "balanced"]),
        },
    ),
    "mlp": (
        MLPClassifier(max_iter=12, random_state=0),
        {
            "hidden_layer_sizes": Int(8, 64, log=True),
            "activation": Choice(["relu", "tanh", "logistic"]),
            "learning_rate_init": Float(1e-4, 0.3, log=True),
            "alpha": Float(1e-6, 10, log=True),
            "batch_size": Int(48, 256, log=True),
        },
    ),
}

# Named model/data/scoring.
BUILT_IN = (
    "svc/breast_cancer/accuracy",
    "svc/digits/accuracy",
    "svr/diabetes/r2",
    "histboost/breast_cancer/neg_log_loss",
    "boost/diabetes/r2",
    "forest/diabetes/r2",
    "tree/digits/accuracy",
    "linear/breast_cancer/neg_log_loss",
    "mlp/digits/accuracy",
)
PMLB = ("svr/547_no2/r2", "tree/yeast/accuracy", "mlp/vehicle/accuracy")
#: Scores that move in steps.
PLATEAUS = (
    "tree/breast_cancer/accuracy",
    "tree/vehicle/accuracy",
    "regression_tree/diabetes/r2",
    "regression_tree/547_no2/r2",
    "neighbours/yeast/accuracy",
    "svc/vehicle/accuracy",
    "svc/yeast/accuracy",
    "neighbours/vehicle/accuracy",
    "neighbours/breast_cancer/accuracy",
    "tree/digits/f1_macro",
    "tree/yeast/balanced_accuracy",
    "regression_tree/diabetes/neg_median_absolute_error",
    "regression_tree/547_no2/neg_mean_absolute_error",
    "neighbours/digits/accuracy",
    "svc/breast_cancer/f1",
)


@dataclass(frozen=True)
class Task:
    """A model, its search space, its data and the folds that every tuner gets."""

    estimator: Any
    space: Space
    scoring: str
    cv: Any
    train: tuple[np.ndarray, np.ndarray]
    test: tuple[np.ndarray, np.ndarray]


def load_task(name: str, pmlb: Path | None) -> Task:
    """Build a task. Data that scikit-learn does not ship is read from the folder `pmlb`."""
    model, data, scoring = name.split("/")
    estimator, space = MODELS[model]
    if hasattr(datasets, f"load_{data}"):
        X, y = getattr(datasets, f"load_{data}")(return_X_y=True)
    else:
        table = np.loadtxt(f"{pmlb}/{data}.tsv.gz", dtype=str, delimiter="\t")
        is_target, values = table[0] == "target", table[1:].astype(float)
        X, y = values[:, ~is_target], values[:, is_target].ravel()
    classify = is_classifier(estimator)
    X_train, X_test, y_train, y_test = train_test_split(
        X,
        y if classify else scale(y),
        train_size=min(MAX_TRAIN_ROWS, int(0.75 * len(y))),
        stratify=y if classify else None,
        random_state=0,
    )
    scaler = StandardScaler().fit(X_train)
    cv = (StratifiedKFold if classify else KFold)(N_FOLDS, shuffle=True, random_state=0)
    train, test = (scaler.transform(X_train), y_train), (scaler.transform(X_test), y_test)
    return Task(estimator, space, scoring, cv, train, test)
