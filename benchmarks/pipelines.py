"""The wall time and peak memory of tuning a pipeline's last step, at equal candidates.

The peers are ``RandomizedSearchCV``, with and without ``Pipeline(memory=...)``. All three score the
same settings on the same folds, each in a new process with one thread.
"""

import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import skrub
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RandomizedSearchCV
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from benchmarks import runs
from dmpsorh_tune import DMPSORHSearchCV

TABLE, N_ROWS, N_CANDIDATES, N_FOLDS = "hotel_bookings", 3000, 20, 3
TASKS = ("text, logistic regression", "raw table, logistic regression")
TUNERS = ("RandomizedSearchCV", "with memory", "ours")


def load(task: str, tables: Path, seed: int) -> tuple[Any, dict[str, Any], Any, Any]:
    """Return a pipeline, its space and the data. The text is each row's categories as words."""
    X = pd.read_parquet(tables / f"{TABLE}.parquet").sample(N_ROWS, random_state=seed)
    y = pd.factorize(X.pop("target"), sort=True)[0]
    words = list(X.select_dtypes("category"))
    X = X.astype(dict.fromkeys(words, "str"))
    strengths = {"logisticregression__C": list(np.geomspace(0.01, 10, N_CANDIDATES))}
    if task.startswith("text"):
        grams = TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 4))
        text = X[words].fillna("").agg(" ".join, axis=1)
        return make_pipeline(grams, LogisticRegression()), strengths, text, y
    return skrub.tabular_pipeline(LogisticRegression()), strengths, X, y


def measure(task: str, tuner: str, seed: int, tables: Path) -> runs.Row:
    model, space, X, y = load(task, tables, seed)
    kind = DMPSORHSearchCV if tuner == "ours" else RandomizedSearchCV
    options = {"n_iter": N_CANDIDATES, "cv": N_FOLDS, "scoring": "roc_auc", "random_state": seed}
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        warnings.simplefilter("ignore")
        model.set_params(memory=folder if tuner == "with memory" else None)
        start = time.perf_counter()
        search = kind(model, space, **options).fit(X, y)
        seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # on Linux
    return {"seconds": round(seconds, 2), "peak": round(megabytes), "score": search.best_score_}


def run(task: str, tuner: str, seed: int, *, tables: Path) -> runs.Row:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(measure, task, tuner, seed, tables).result()


if __name__ == "__main__":
    parser = runs.parser("pipelines", __doc__, seeds=3)
    parser.add_argument("--tables", type=Path, help="the folder of the tables")
    parser.set_defaults(jobs=1)
    args = parser.parse_args()
    jobs = [
        {"task": task, "tuner": tuner, "seed": seed}
        for seed in runs.seeds(args)
        for task in TASKS
        for tuner in TUNERS
    ]
    rows = runs.complete(partial(run, tables=args.tables), jobs, args)

    def mean(task: str, tuner: str, figure: str) -> float:
        return np.mean([row[figure] for row in runs.select(rows, task=task, tuner=tuner)])

    def relative_times(task: str, tuner: str) -> list[float]:
        peers = {r["seed"]: r["seconds"] for r in runs.select(rows, task=task, tuner=TUNERS[0])}
        return [r["seconds"] / peers[r["seed"]] for r in runs.select(rows, task=task, tuner=tuner)]

    lines = [
        [
            task,
            tuner,
            runs.middles(relative_times(task, tuner), 2),
            f"{mean(task, tuner, 'peak'):.0f}",
            f"{mean(task, tuner, 'score'):.4f}",
        ]
        for task in TASKS
        for tuner in TUNERS
    ]
    runs.print_table(["Task", "Tuner", "Relative wall time", "Peak MB", "Best score"], lines)
