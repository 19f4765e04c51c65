"""What a checkpoint's check costs, and what an ensemble keeps, on a table of a million rows."""

import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from benchmarks import runs
from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search import estimator

N_ROWS = 1_000_000


def _own_metric(model: Any, X: Any, y: Any) -> float:
    return model.score(X, y)


def _resuming(X: pd.DataFrame, y: np.ndarray, scoring: Any) -> float:
    """Return the time to resume a finished search, over that of its one candidate."""
    model = HistGradientBoostingRegressor(max_iter=20, random_state=0)
    search = DMPSORHSearchCV(model, {"learning_rate": [0.1]}, scoring=scoring, refit=False)
    with tempfile.TemporaryDirectory() as folder:
        search.set_params(checkpoint=Path(folder, "run"))
        results = search.fit(X, y).cv_results_
        start = time.perf_counter()
        search.fit(X, y)
        seconds = time.perf_counter() - start
    return seconds / (5 * (results["mean_fit_time"] + results["mean_score_time"]).item())


def _held_megabytes(X: np.ndarray, y: np.ndarray, n_iter: int) -> float:
    """Return the memory that a search holds as it ends, beyond the data."""

    def note(*args: Any) -> Any:
        held.append(tracemalloc.get_traced_memory()[0])
        return refit_winner(*args)

    refit_winner, held = estimator.refit_winner, []
    search = DMPSORHSearchCV(Ridge(), {"alpha": (1, 1e6, "log")}, n_iter=n_iter, ensemble=2)
    tracemalloc.start()
    with mock.patch.object(estimator, "refit_winner", note):
        search.fit(X, y)
    tracemalloc.stop()
    return held[0] / 1e6


def run(seed: int) -> runs.Row:
    """Measure on 10 columns of numbers and one of categories."""
    rng = np.random.default_rng(seed)
    numbers = rng.normal(size=(N_ROWS, 10))
    y = numbers[:, 0] + np.sin(numbers[:, 1]) + rng.normal(size=N_ROWS)
    frame = pd.DataFrame(numbers, columns=list("abcdefghij"))
    frame["kind"] = pd.Categorical.from_codes(rng.integers(3, size=N_ROWS), ["x", "y", "z"])
    narrow = numbers[:, :2].copy()
    return {
        "Resuming / one candidate": _resuming(frame, y, None),
        "The same with a scorer of one's own": _resuming(frame, y, _own_metric),
        **{f"MB held after {n} candidates": _held_megabytes(narrow, y, n) for n in (2, 35, 70)},
    }


if __name__ == "__main__":
    args = runs.parser("large_data", __doc__, seeds=1).parse_args()
    rows = runs.complete(run, [{"seed": seed} for seed in runs.seeds(args)], args)
    lines = [[key, f"{np.mean([row[key] for row in rows]):.2f}"] for key in list(rows[0])[1:]]
    runs.print_table(["Figure", "Value"], lines)
