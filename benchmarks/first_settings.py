"""Derive the first settings of each family of models, and check them leaving one table out.

The same places within the default ranges are fitted on every table. Settings are then picked
greedily, each to lower most the mean over tables of the best loss so far.
"""

import json
import time
import warnings
import zlib
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

from benchmarks import runs
from benchmarks.equal_time import tasks as large
from benchmarks.unseen import tasks as small
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting import Task, Workload, run_task
from dmpsorh_tune.search.space import defaults
from dmpsorh_tune.search.space.defaults.first_settings import setting_at

SEED = 100  # which no other benchmark splits by
N_SETTINGS, MAX_TRAIN, MAX_SECONDS = 4, 25_000, 4.0
LARGE_RATE, N_TREES = 0.15, 16  # as under a time budget, where the clock sets them
COST_WEIGHT = 0.004  # a setting that takes e times as long must have so much less loss
SMALL_TABLES = [name.split("/")[1] for name in small.MODELS]
_NUMERIC = ["protein_casp", "california_houses", "credit_default"]
LARGE_TABLES = {
    "lightgbm": sorted({name.split("/")[1] for name in large.TASKS}),
    "xgboost": [*_NUMERIC, "letter", "diamonds", "adult", "bike_sharing"],
    "histogram": [*_NUMERIC, "diamonds", "adult", "bike_sharing"],
    "forest": [*_NUMERIC, "letter", "adult"],
    "mlp": [*_NUMERIC, "letter", "adult"],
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
    if size == "large":
        task: Any = large.load_task(f"{family}/{table}", tables, SEED)
        model, (X, y) = task.model, task.train
        n_train = min(int(0.8 * len(y)), MAX_TRAIN)
        fold = Fold(np.arange(n_train), np.arange(n_train, min(len(y), n_train + 8000)))
        n_rows = len(y)
    else:
        name = next(name for name in small.MODELS if name.endswith(f"/{table}"))
        task = small.load_task(name, pmlb, SEED)
        X, y = (np.concatenate(pair) for pair in zip(task.train, task.test, strict=True))
        model, n_rows = _small_model(family, table[0].isdigit()), small.N_TRAIN
        fold = Fold(np.arange(n_rows), np.arange(n_rows, min(len(y), n_rows + 1500)))
    scorer = get_scorer(task.scoring)
    workload = Workload(model, X, y, scorer, {}, {}, False, np.nan, 0, {}, task.scoring, [fold])
    return workload, defaults.known_models(clone(model), X[:n_rows], y[:n_rows])[0]


def _small_model(family: str, is_regression: bool) -> Any:
    if family == "svm":
        return make_pipeline(StandardScaler(), SVR(max_iter=50_000) if is_regression else SVC())
    if family == "mlp":
        kind = MLPRegressor if is_regression else MLPClassifier
        return make_pipeline(StandardScaler(), kind(max_iter=60, random_state=0))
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
        fit = run_task(workload, Task(0, params, 0, find_rounds=True, max_seconds=MAX_SECONDS))
    loss = -fit.test if fit.test is not None else np.inf
    return {"place": place, "loss": loss, "seconds": round(time.process_time() - start, 3)}


def pick(excess: np.ndarray, seconds: np.ndarray) -> list[int]:
    """Return places, from each one's log loss over the best and its seconds on each table."""
    penalised = np.minimum(excess, 0.5) + COST_WEIGHT * np.log(seconds)
    chosen, best = [], np.full(len(excess), np.inf)
    for _ in range(N_SETTINGS):
        means = np.minimum(penalised, best[:, None]).mean(axis=0)
        # Where no place adds anything, the best one on its own comes next.
        means += 0.05 * penalised.mean(axis=0)
        means[chosen] = np.inf
        chosen.append(int(means.argmin()))
        best = np.minimum(best, penalised[:, chosen[-1]])
    return chosen


def derive(rows: list[runs.Row]) -> tuple[list[dict[str, float]], list[object]]:
    """Return one family's settings, and how they do on the table that they were picked without."""
    tables = sorted({row["table"] for row in rows})
    grid = [sorted(runs.select(rows, table=t), key=lambda row: row["index"]) for t in tables]
    losses, seconds = (np.array([[r[k] for r in own] for own in grid]) for k in ("loss", "seconds"))
    excess = np.log(losses / losses.min(axis=1, keepdims=True))
    left_out = np.array(
        [
            excess[t, pick(np.delete(excess, t, 0), np.delete(seconds, t, 0))]
            for t in range(len(tables))
        ]
    )
    rng = np.random.default_rng(0)
    drawn = np.vstack(
        [excess[:, rng.permutation(excess.shape[1])[:N_SETTINGS]] for _ in range(200)]
    )
    figures = [
        np.exp(e[:, :n].min(axis=1).mean()) for n in (1, N_SETTINGS) for e in (left_out, drawn)
    ]
    places = [
        {name: value for own in grid for name, value in own[index]["place"].items()}
        for index in pick(excess, seconds)
    ]
    return places, [len(tables), *(f"{figure:.3f}" for figure in figures)]


def main() -> None:
    parser = runs.parser("first_settings", __doc__, seeds=1)
    parser.add_argument("--tables", type=Path, help="the folder of the large tables")
    parser.add_argument("--pmlb", type=Path, help="the folder of PMLB's files")
    parser.add_argument("--write", action="store_true", help="replace the package's settings")
    args = parser.parse_args()
    groups = {(family, "large"): tables for family, tables in LARGE_TABLES.items()}
    groups |= {(family, "small"): SMALL_TABLES for family in N_PLACES}
    groups["svm", "small"] = [table for table in SMALL_TABLES if table[0].isdigit()]
    jobs = [
        {"family": family, "size": size, "table": table, "index": index}
        for (family, size), tables in groups.items()
        for table in tables
        for index in range(N_PLACES[family] if args.seeds else 0)
    ]
    rows = runs.complete(partial(run, tables=args.tables, pmlb=args.pmlb), jobs, args)
    settings: dict[str, dict[str, Any]] = {}
    lines = []
    for family, size in groups:
        places, figures = derive(runs.select(rows, family=family, size=size))
        settings.setdefault(NAMES[family], {})[size] = places
        lines.append([family, size, *figures])
    header = ["Family", "Size", "Tables", "First", "One at random", "Best of 4", "4 at random"]
    runs.print_table(header, lines)
    if args.write:
        origin = "python -m benchmarks.first_settings --write, on the tables of docs/benchmarks.md"
        text = json.dumps({"origin": origin, "settings": settings}, indent=1)
        Path(defaults.__file__).with_name("first_settings.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
