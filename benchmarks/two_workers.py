"""Whether a timed search with workers returns on time, and how much of it they spend fitting."""

import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import joblib
import numpy as np
from lightgbm import LGBMClassifier

from benchmarks import runs
from benchmarks.equal_time.tasks import load_task
from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.workers import Pool

TASKS = ("lightgbm/adult", "lightgbm/hotel_bookings", "lightgbm/amazon_access", "lightgbm/sleep")
SECONDS = 60


def run(task: str, seed: int, *, tables: Path) -> runs.Row:
    """Return the share of the budget that was taken, and that a worker spent in fits."""
    own, next_outcome, fitting = load_task(task, tables, seed), Pool.next_outcome, []

    def timed(*args: Any) -> Any:
        outcome = next_outcome(*args)
        if outcome and isinstance(fit := outcome.result, Fit):
            fitting.append(fit.fit_time + fit.score_time)
        return outcome

    model, options = LGBMClassifier(verbose=-1), {"scoring": own.scoring, "random_state": seed}
    search = DMPSORHSearchCV(model, time_budget=SECONDS, ensemble=True, n_jobs=-1, **options)
    with warnings.catch_warnings(action="ignore"), mock.patch.object(Pool, "next_outcome", timed):
        start = time.time()
        search.fit(*own.train)
    taken, busy = time.time() - start, sum(fitting) / joblib.cpu_count()
    return {"taken": round(taken / SECONDS, 3), "fitting": round(busy / SECONDS, 3)}


if __name__ == "__main__":
    parser = runs.parser("two_workers", __doc__, seeds=5, first_seed=0)
    parser.add_argument("--tables", type=Path, help="the folder of the tables")
    parser.set_defaults(jobs=1)
    args = parser.parse_args()
    jobs = [{"task": task, "seed": seed} for seed in runs.seeds(args) for task in TASKS]
    rows = runs.complete(partial(run, tables=args.tables), jobs, args)
    lines = []
    for figure in ("taken", "fitting"):
        found = [row[figure] for row in rows]
        lines.append([figure, len(found), *(f"{f(found):.3f}" for f in (np.mean, min, max))])
    runs.print_table(["Share of the budget", "Runs", "Mean", "Least", "Most"], lines)
