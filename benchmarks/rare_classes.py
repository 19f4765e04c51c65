"""A booster on tables with a rare class, beside `RandomizedSearchCV` in the same time."""

import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.metrics import get_scorer
from sklearn.model_selection import RandomizedSearchCV
from threadpoolctl import threadpool_limits

from benchmarks import runs
from benchmarks.equal_time.tasks import load_task
from dmpsorh_tune import DMPSORHSearchCV

TABLES = ("belgian_motor_claims", "credit_default", "amazon_access")
#: Each scorer, and whether the class weights are set on the model or searched.
WEIGHTS = {"f1": "set", "balanced_accuracy": "searched", "average_precision": "searched"}
N_RANDOM = 5  # candidates of three folds. We get the time that those and the refit take
SPACE = {
    "learning_rate": stats.loguniform(0.02, 0.3),
    "num_leaves": stats.randint(8, 128),
    "min_child_samples": stats.randint(5, 200),
    "colsample_bytree": stats.uniform(0.4, 0.6),
}


def run(table: str, scoring: str, seed: int, *, tables: Path) -> runs.Row:
    """Return each search's score on unseen rows. The rare class is the positive one."""
    task = load_task(f"lightgbm/{table}", tables, seed)
    (X, y), (X_test, y_test) = task.train, task.test
    y, y_test = (1 - y, 1 - y_test) if y.mean() > 0.5 else (y, y_test)
    model, space = task.model.set_params(class_weight="balanced"), SPACE
    if WEIGHTS[scoring] == "searched":
        space = SPACE | {"scale_pos_weight": stats.loguniform(1, 20)}
        model.set_params(class_weight=None)
    options, scorer = {"scoring": scoring, "random_state": seed, "cv": 3}, get_scorer(scoring)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        start, rounds = time.time(), {"n_estimators": stats.randint(50, 300)}
        random = RandomizedSearchCV(model, space | rounds, n_iter=N_RANDOM, **options).fit(X, y)
        seconds = time.time() - start
        ours = DMPSORHSearchCV(model, space, time_budget=seconds, **options).fit(X, y)
    found = {"random": scorer(random, X_test, y_test), "ours": scorer(ours, X_test, y_test)}
    return found | {"seconds": round(seconds, 1)}


if __name__ == "__main__":
    parser = runs.parser("rare_classes", __doc__, seeds=3, first_seed=0)
    parser.add_argument("--tables", type=Path, help="the folder of the tables")
    args = parser.parse_args()
    cases = [{"table": table, "scoring": scoring} for table in TABLES for scoring in WEIGHTS]
    jobs = [case | {"seed": seed} for seed in runs.seeds(args) for case in cases]
    rows = runs.complete(partial(run, tables=args.tables), jobs, args)
    lines = []
    for case in cases:
        own = runs.select(rows, **case)
        means = [np.mean([row[key] for row in own]) for key in ("ours", "random", "seconds")]
        lines.append([*case.values(), f"{means[0]:.3f}", f"{means[1]:.3f}", f"{means[2]:.0f}"])
    runs.print_table(["Table", "Scorer", "Ours", "RandomizedSearchCV", "Seconds"], lines)
