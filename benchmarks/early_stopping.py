"""Finding a booster's rounds while it is fitted, beside searching them, in the same time."""

import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from sklearn.metrics import get_scorer
from sklearn.model_selection import ShuffleSplit

from benchmarks import runs
from benchmarks.equal_time import tasks as large
from benchmarks.unseen import tasks as small
from dmpsorh_tune import DMPSORHSearchCV, default_space
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting import Workload, one_fit, rounds, rows_of

BOOSTERS = ("lightgbm", "xgboost", "histogram")
WAYS = ("searched", "test rows", "training rows")
SECONDS = {"large": 20, "small": 4}
TASKS = {
    size: [name for name in names if name.startswith(BOOSTERS)]
    for size, names in (("large", large.TASKS), ("small", small.MODELS))
}


def _inner(workload: Workload, fold: int, n_rows: int | None, *, for_stopping: bool) -> Fold:
    """Keep the last eighth of a fold's training rows to stop on."""
    train, test = rows_of(workload, fold, n_rows)
    cut = len(train) * 7 // 8
    return Fold(train[:cut], train[cut:] if for_stopping else test)


def run(size: str, task: str, way: str, seed: int, *, tables: Path, pmlb: Path) -> runs.Row:
    """Return the winner's loss on its folds and on unseen rows."""
    is_large = size == "large"
    own: Any = (
        large.load_task(task, tables, seed) if is_large else small.load_task(task, pmlb, seed)
    )
    space = default_space(own.model, *own.train)
    if way != "searched":
        space = {k: v for k, v in space.items() if k not in ("n_estimators", "max_iter")}
    search = DMPSORHSearchCV(
        own.model,
        space,
        time_budget=SECONDS[size],
        early_stopping=way != "searched",
        cv=ShuffleSplit(1, test_size=0.2, random_state=seed) if is_large else 5,
        scoring=own.scoring,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
        for module in (one_fit, rounds) if way == "training rows" else ():
            inner = partial(_inner, for_stopping=module is rounds)
            stack.enter_context(mock.patch.object(module, "rows_of", inner))
        search.fit(*own.train)
    test = -get_scorer(own.scoring)(search, *own.test)
    seconds = sum(search._facts[part] for part in ("search_seconds", "final_seconds"))
    return {"folds": -search.best_score_, "test": float(test), "seconds": round(seconds, 2)}


if __name__ == "__main__":
    parser = runs.parser("early_stopping", __doc__, seeds=1)
    parser.add_argument("--tables", type=Path, help="the folder of the large tables")
    parser.add_argument("--pmlb", type=Path, help="the folder of PMLB's files")
    args = parser.parse_args()
    jobs = [
        {"size": size, "task": task, "way": way, "seed": seed}
        for size, tasks in TASKS.items()
        for seed in range(args.seeds * (1 if size == "large" else 2))
        for task in tasks
        for way in WAYS
    ]
    rows = runs.complete(partial(run, tables=args.tables, pmlb=args.pmlb), jobs, args)

    def mean(size: str, way: str, figure: str) -> float:
        return float(
            runs.geometric_mean([r[figure] for r in runs.select(rows, size=size, way=way)])
        )

    lines = [
        [size, way]
        + [f"{mean(size, way, k) / mean(size, 'searched', k):.3f}" for k in ("test", "seconds")]
        + [f"{mean(size, way, 'folds') / mean(size, way, 'test'):.3f}"]
        for size in TASKS
        for way in WAYS
    ]
    runs.print_table(
        ["Tables", "Rounds", "Test loss", "Seconds", "Loss on folds / test loss"], lines
    )
