"""A quarter of the budget from last week's winner, beside a whole one from nothing.

Last week's table is a random 80% of this week's.
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import runs
from benchmarks.equal_time.tasks import load_task
from dmpsorh_tune import DMPSORHSearchCV

TASKS = (
    "lightgbm/adult",
    "lightgbm/bike_sharing",
    "xgboost/diamonds",
    "histogram/california_houses",
)
SECONDS = 30


def run(task: str, seed: int, *, tables: Path) -> runs.Row:
    """Return the test loss of each search."""
    own = load_task(task, tables, seed)
    (X, y), n_old = own.train, int(0.8 * len(own.train[1]))
    search = partial(DMPSORHSearchCV, own.model, scoring=own.scoring, random_state=seed)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        winner = search(time_budget=SECONDS).fit(X[:n_old], y[:n_old]).best_params_
        searches = {
            "cold": search(time_budget=SECONDS),
            "cold quarter": search(time_budget=SECONDS / 4),
            "warm quarter": search(time_budget=SECONDS / 4, initial_params=winner),
        }
        return {name: own.loss(found.fit(X, y), *own.test) for name, found in searches.items()}


if __name__ == "__main__":
    parser = runs.parser("tuning_again", __doc__, seeds=1, first_seed=0)
    parser.add_argument("--tables", type=Path, help="the folder of the tables")
    args = parser.parse_args()
    jobs = [{"task": task, "seed": seed} for seed in runs.seeds(args) for task in TASKS]
    rows = runs.complete(partial(run, tables=args.tables), jobs, args)
    lines = []
    for name in ("cold quarter", "warm quarter"):
        found = [row[name] / row["cold"] for row in rows]
        lines.append([name, *(f"{f(found):.3f}" for f in (runs.geometric_mean, np.median, max))])
    runs.print_table(["Search", "Test loss / a whole cold search's", "Median", "Worst"], lines)
