"""What each shortcut through a library's private parts saves in one watched fit, in CPU time."""

import time
from contextlib import nullcontext
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import skorch
import torch
from lightgbm import LGBMClassifier
from sklearn.datasets import make_classification
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import get_scorer
from xgboost import XGBClassifier

from benchmarks import runs
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting import Answers, Task, Workload, run_task
from dmpsorh_tune.search.training.networks import skorch as skorch_trainer

N_ROWS, N_TEST_ROWS = 15_000, 3000
RATE = 0.1


def network() -> Any:
    layers = [torch.nn.Linear(20, 128), torch.nn.ReLU(), torch.nn.Linear(128, 2)]
    options = {"criterion": torch.nn.CrossEntropyLoss, "train_split": None, "verbose": 0}
    return skorch.NeuralNetClassifier(torch.nn.Sequential(*layers), max_epochs=5, **options)


def without_running_predictions() -> Any:
    """Score a copy of the rows, which the trainer does not recognise as its own."""

    def answers(workload: Workload, model: Any, fold: Fold, rows: Any) -> Answers:
        return Answers(workload, model, fold, lambda: rows().copy(deep=False))

    return mock.patch("dmpsorh_tune.search.fitting.steps.Answers", answers)


def without_whole_batches() -> Any:
    return mock.patch.object(skorch_trainer, "_by_whole_batches", lambda loader: loader)


LIGHTGBM = LGBMClassifier(learning_rate=RATE, n_jobs=1, verbose=-1)
XGBOOST = XGBClassifier(learning_rate=RATE, n_jobs=1, enable_categorical=True)
HISTOGRAM = HistGradientBoostingClassifier(learning_rate=RATE, early_stopping=False)
#: For each shortcut, a model, a scorer that uses it, and what turns it off.
SHORTCUTS = {
    "LightGBM, running probabilities": (LIGHTGBM, "neg_log_loss", without_running_predictions),
    "LightGBM, running margins": (LIGHTGBM, "roc_auc", without_running_predictions),
    "XGBoost, running predictions": (XGBOOST, "neg_log_loss", without_running_predictions),
    "Histogram booster, running margins": (HISTOGRAM, "neg_log_loss", without_running_predictions),
    "skorch, whole batches": (network(), "neg_log_loss", without_whole_batches),
}


def with_categories(X: np.ndarray) -> pd.DataFrame:
    """Return a table in which half of the columns are categories."""
    table = pd.DataFrame(X).add_prefix("x")
    return table.assign(
        **{name: pd.qcut(table[name], 8, labels=list("abcdefgh")) for name in table.columns[::2]}
    )


def run(shortcut: str, seed: int) -> runs.Row:
    model, scoring, turn_off = SHORTCUTS[shortcut]
    X, y = make_classification(N_ROWS, n_informative=10, flip_y=0.1, random_state=seed)
    fold = Fold(np.arange(N_TEST_ROWS, N_ROWS), np.arange(N_TEST_ROWS))
    X = X.astype(np.float32) if shortcut.startswith("skorch") else with_categories(X)
    workload = Workload(model, X, y, get_scorer(scoring), folds=[fold])
    run_task(workload, Task(0, {}, 0, max_seconds=0, is_probe=True))  # loads what is loaded late
    row = {}
    for name, context in {"with": nullcontext, "without": turn_off}.items():
        with context():
            start = time.process_time()
            fit = run_task(workload, Task(0, {}, 0, finds_steps=True))
            row[name] = round(time.process_time() - start, 3)
        assert (fit.error, fit.fallback) == (None, None)
    return row


if __name__ == "__main__":
    parser = runs.parser("watching", __doc__, seeds=2)
    parser.set_defaults(jobs=1)
    args = parser.parse_args()
    jobs = [{"shortcut": name, "seed": seed} for name in SHORTCUTS for seed in runs.seeds(args)]
    rows = runs.complete(run, jobs, args)
    lines = []
    for name in SHORTCUTS:
        ratios = [row["without"] / row["with"] for row in runs.select(rows, shortcut=name)]
        lines.append([name, f"{runs.geometric_mean(ratios):.2f}"])
    runs.print_table(["Shortcut", "CPU time without it, over that with it"], lines)
