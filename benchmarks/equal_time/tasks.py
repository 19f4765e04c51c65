"""Pairs of a model, as a user would first write it, and a table of 17,000 to 120,000 rows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from catboost import CatBoostClassifier, CatBoostRegressor
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn import ensemble, metrics, neural_network
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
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
NETWORKS = [
    *(f"network/{name}" for name in ("adult", "california_houses", "letter", "protein_casp")),
    *(f"skorch/{name}" for name in ("credit_default", "bike_sharing", "diamonds", "sleep")),
]
SEVERAL = [
    *(f"several/{name}" for name in ("adult", "amazon_access", "letter")),
    *(f"several/{name}" for name in ("california_houses", "bike_sharing", "diamonds")),
]
SUITES = {"models": TASKS, "networks": NETWORKS, "several": SEVERAL}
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
    #: The ranges that its user would have to write.
    space: dict[str, Any] | None = None

    @property
    def scoring(self) -> str:
        return "neg_mean_squared_error" if self.is_regression else "neg_log_loss"

    def loss(self, model: Any, X: Any, y: Any) -> float:
        if self.is_regression:
            return float(metrics.mean_squared_error(y, model.predict(X)))
        return float(metrics.log_loss(y, model.predict_proba(X), labels=np.unique(self.train[1])))


def untuned(family: str, is_regression: bool) -> Any:
    """Return a model on one core."""
    if family in ("lightgbm", "several"):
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
    elif family == "extra":
        model = getattr(ensemble, f"ExtraTrees{ending}")(random_state=0)
    else:
        model = getattr(neural_network, f"MLP{ending}")(random_state=0)
        model.set_params(max_iter=30 if family == "mlp" else model.max_iter)
    return Pipeline([("columns", _numbers()), ("model", model)])


def _numbers() -> Any:
    words = OneHotEncoder(handle_unknown="ignore", max_categories=20, sparse_output=False)
    return make_column_transformer(
        (words, make_column_selector(dtype_include="category")),
        remainder=make_pipeline(SimpleImputer(), StandardScaler()),
    )


def _codes(X: pd.DataFrame) -> pd.DataFrame:
    """CatBoost takes no missing category."""
    return X.apply(lambda column: column.cat.codes if column.dtype == "category" else column)


def several_models(task: Task) -> list[Any]:
    """Return LightGBM, CatBoost, an MLP and extra trees."""
    catboost = (CatBoostRegressor if task.is_regression else CatBoostClassifier)(
        cat_features=tuple(np.flatnonzero(task.train[0].dtypes == "category").tolist()),
        thread_count=1,
        verbose=0,
        allow_writing_files=False,
    )
    others = [untuned(family, task.is_regression) for family in ("network", "extra")]
    return [task.model, make_pipeline(FunctionTransformer(_codes), catboost), *others]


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
    if family == "skorch":
        from benchmarks.equal_time.torch_network import SPACE, network

        columns = FrozenEstimator(_numbers().fit(X_train))  # which fixes the network's width
        n_in, n_classes = (
            columns.transform(X[:1]).shape[1],
            None if is_regression else int(y.max() + 1),
        )
        model = Pipeline([("columns", columns), ("model", network(n_in, n_classes))])
        train = X_train, y_train.astype(np.float32) if is_regression else y_train
        return Task(family, model, is_regression, train, (X_test, y_test), SPACE)
    model = untuned(family, is_regression)
    return Task(family, model, is_regression, (X_train, y_train), (X_test, y_test))
