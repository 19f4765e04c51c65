"""Pairs of a model, as a user would first write it, and a table of 17,000 to 120,000 rows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn import ensemble, metrics, neural_network
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from xgboost import XGBClassifier, XGBRegressor

TASKS = [
    *(f"lightgbm/{name}" for name in ("adult", "amazon_access", "hotel_bookings", "sleep")),
    *("lightgbm/protein_casp", "lightgbm/bike_sharing", "xgboost/letter", "xgboost/diamonds"),
    *(
        "histogram/california_houses",
        "histogram/credit_default",
        "forest/protein_casp",
        "mlp/adult",
    ),
]
REGRESSION = {"protein_casp", "bike_sharing", "diamonds", "california_houses"}
MAX_TRAIN, MAX_TEST = 100_000, 15_000


@dataclass(frozen=True)
class Task:
    """A model, and the rows to tune it on and to judge it on."""

    family: str
    model: Any
    is_regression: bool
    train: tuple[Any, Any]
    test: tuple[Any, Any]

    @property
    def scoring(self) -> str:
        return "neg_mean_squared_error" if self.is_regression else "neg_log_loss"

    def loss(self, model: Any, X: Any, y: Any) -> float:
        if self.is_regression:
            return float(metrics.mean_squared_error(y, model.predict(X)))
        return float(metrics.log_loss(y, model.predict_proba(X), labels=np.unique(self.train[1])))


def untuned(family: str, is_regression: bool) -> Any:
    """Return a model on one core."""
    if family == "lightgbm":
        kind = LGBMRegressor if is_regression else LGBMClassifier
        return kind(n_jobs=1, verbose=-1, random_state=0)
    if family == "xgboost":
        kind = XGBRegressor if is_regression else XGBClassifier
        return kind(n_jobs=1, enable_categorical=True, random_state=0)
    ending = "Regressor" if is_regression else "Classifier"
    if family == "histogram":
        return getattr(ensemble, f"HistGradientBoosting{ending}")(random_state=0)
    if family == "forest":
        model = getattr(ensemble, f"RandomForest{ending}")(random_state=0)
    else:
        model = getattr(neural_network, f"MLP{ending}")(max_iter=30, random_state=0)
    words = OneHotEncoder(handle_unknown="ignore", max_categories=20, sparse_output=False)
    columns = make_column_transformer(
        (words, make_column_selector(dtype_include="category")),
        remainder=make_pipeline(SimpleImputer(), StandardScaler()),
    )
    return Pipeline([("columns", columns), ("model", model)])


def load_task(name: str, tables: Path, seed: int) -> Task:
    """Read a task's table from the folder `tables`, and split it."""
    family, table = name.split("/")
    X, is_regression = pd.read_parquet(tables / f"{table}.parquet"), table in REGRESSION
    target = X.pop("target")
    X.columns = [f"x{index}" for index in range(X.shape[1])]
    if is_regression:
        y = ((target - target.mean()) / target.std()).to_numpy(float)
    else:
        y = pd.factorize(target, sort=True)[0]
    n_test = min(MAX_TEST, int(0.3 * len(y)))
    X_train, X_test, y_train, y_test = train_test_split(
        X,
        y,
        test_size=n_test,
        train_size=min(MAX_TRAIN, len(y) - n_test),
        stratify=None if is_regression else y,
        random_state=seed,
    )
    model = untuned(family, is_regression)
    return Task(family, model, is_regression, (X_train, y_train), (X_test, y_test))
