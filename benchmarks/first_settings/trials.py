"""Fitting one place within the default ranges on one table."""

import time
import warnings
import zlib
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC, SVR

from benchmarks import runs
from benchmarks.equal_time import tasks as large
from benchmarks.unseen import tasks as small
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting import Task, Workload, run_task
from dmpsorh_tune.search.space import defaults
from dmpsorh_tune.search.space.defaults.first_settings import setting_at

SEED = 100  # which no other benchmark splits by
MAX_TRAIN, MAX_SECONDS = 25_000, 4.0
NETWORK_SECONDS = 0.6
LARGE_RATE, N_TREES = 0.15, 16  # as under a time budget, where the clock sets them
SMALL_TABLES = [name.split("/")[1] for name in small.MODELS]
_NUMERIC = ["protein_casp", "california_houses", "credit_default"]
LARGE_TABLES = {
    "lightgbm": sorted({name.split("/")[1] for name in large.TASKS}),
    "xgboost": [*_NUMERIC, "letter", "diamonds", "adult", "bike_sharing"],
    "histogram": [*_NUMERIC, "diamonds", "adult", "bike_sharing"],
    "forest": [*_NUMERIC, "letter", "adult"],
    "mlp": ["201_pol", "218_house_8L", "197_cpu_act", "magic", "phoneme", "503_wind"],
}
N_PLACES = {"lightgbm": 40, "xgboost": 28, "histogram": 24, "mlp": 24, "svm": 32, "forest": 12}
NAMES = {"lightgbm": "LGBMModel", "xgboost": "XGBModel", "mlp": "MLPClassifier", "svm": "SVR"}
NAMES |= {"histogram": "HistGradientBoostingClassifier", "forest": "RandomForestRegressor"}


def place_of(index: int, name: str, n_places: int) -> float:
    """Return a coordinate of a Latin hypercube, which does not depend on the other names."""
    order = np.random.default_rng(zlib.crc32(name.encode())).permutation(n_places)
    return round((order[index] + 0.5) / n_places, 3)


@lru_cache(maxsize=2)
def problem(family: str, size: str, table: str, tables: Path, pmlb: Path) -> tuple[Workload, Any]:
    """Return one split of a table, and what the package knows of the model on it."""
    if size == "large" and family == "mlp":
        X, y, scoring = whole_table(table, pmlb)
        model = make_pipeline(StandardScaler(), _network(table[0].isdigit()))
        n_train, n_rows = int(0.8 * len(y)), len(y)
        fold = Fold(np.arange(n_train), np.arange(n_train, n_rows))
    elif size == "large":
        task: Any = large.load_task(f"{family}/{table}", tables, SEED)
        model, (X, y) = task.model, task.train
        n_train = min(int(0.8 * len(y)), MAX_TRAIN)
        fold = Fold(np.arange(n_train), np.arange(n_train, min(len(y), n_train + 8000)))
        n_rows, scoring = len(y), task.scoring
    else:
        name = next(name for name in small.MODELS if name.endswith(f"/{table}"))
        task = small.load_task(name, pmlb, SEED)
        X, y = (np.concatenate(pair) for pair in zip(task.train, task.test, strict=True))
        model, n_rows = _small_model(family, table[0].isdigit()), small.N_TRAIN
        fold = Fold(np.arange(n_rows), np.arange(n_rows, min(len(y), n_rows + 1500)))
        scoring = task.scoring
    workload = Workload(model, X, y, get_scorer(scoring), folds=[fold])
    return workload, defaults.known_models(clone(model), X[:n_rows], y[:n_rows])[0]


def whole_table(table: str, pmlb: Path) -> tuple[np.ndarray, np.ndarray, str]:
    """Return all the rows of one of PMLB's tables, shuffled, and the name of its scorer."""
    frame = pd.read_csv(pmlb / f"{table}.tsv.gz", sep="\t").sample(frac=1, random_state=SEED)
    y, is_regression = frame.pop("target").to_numpy(), table[0].isdigit()
    scoring = "neg_mean_squared_error" if is_regression else "neg_log_loss"
    return frame.to_numpy(float), scale(y) if is_regression else y, scoring


def _network(is_regression: bool) -> Any:
    return (MLPRegressor if is_regression else MLPClassifier)(random_state=0)


def _small_model(family: str, is_regression: bool) -> Any:
    if family == "svm":
        return make_pipeline(StandardScaler(), SVR(max_iter=50_000) if is_regression else SVC())
    if family == "mlp":
        return make_pipeline(StandardScaler(), _network(is_regression).set_params(max_iter=60))
    model = large.untuned(family, is_regression)
    return model[-1] if family == "forest" else model


def run(family: str, size: str, table: str, index: int, *, tables: Path, pmlb: Path) -> runs.Row:
    """Return the loss and the CPU seconds of one place on one table."""
    workload, known = problem(family, size, table, tables, pmlb)
    space = {k: v for k, v in known.space.items() if k not in ("n_estimators", "max_iter")}
    fixed: dict[str, Any] = {"n_estimators": N_TREES} if family == "forest" else {}
    if size == "large" and space.pop("learning_rate", None):
        fixed = {"learning_rate": LARGE_RATE}
    place = {name: place_of(index, name, N_PLACES[family]) for name in space}
    params = {known.prefix + k: v for k, v in (setting_at(place, space) | fixed).items()}
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        task = Task(0, params, 0, finds_steps=family != "forest", max_seconds=MAX_SECONDS)
        if (family, size) == ("mlp", "large"):  # as under a time budget
            task = replace(task, may_improve=True, max_seconds=NETWORK_SECONDS)
        fit = run_task(workload, task)
    loss = -fit.test if fit.test is not None else np.inf
    return {"place": place, "loss": loss, "seconds": round(time.process_time() - start, 3)}
