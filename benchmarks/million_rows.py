"""A time budget on a million rows: the time taken, the loss and the peak memory. Linux only."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from lightgbm import LGBMRegressor

from benchmarks import runs
from dmpsorh_tune import DMPSORHSearchCV

N_ROWS, N_TEST, N_COLUMNS, SECONDS = 1_000_000, 50_000, 20, 60


def measure(tuned: bool, seed: int) -> runs.Row:
    """Fit Friedman's first function, with 15 idle columns."""
    rng = np.random.default_rng(seed)
    X = rng.random((N_ROWS + N_TEST, N_COLUMNS))
    y = 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + 10 * X[:, 3]
    y += 5 * X[:, 4] + rng.normal(size=len(y))
    model = LGBMRegressor(n_jobs=1, verbose=-1, random_state=0)
    if tuned:
        model = DMPSORHSearchCV(model, time_budget=SECONDS, ensemble=True, random_state=seed)
    start = time.time()
    model.fit(X[:N_ROWS], y[:N_ROWS])
    seconds, peak = time.time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    loss = np.mean((model.predict(X[N_ROWS:]) - y[N_ROWS:]) ** 2)
    return {"seconds": round(seconds, 1), "loss": round(float(loss), 4), "megabytes": round(peak)}


if __name__ == "__main__":
    args = runs.parser("million_rows", __doc__, seeds=1).parse_args()
    args.jobs = 1

    def in_new_process(tuned: bool, seed: int) -> runs.Row:
        with ProcessPoolExecutor(1) as pool:
            return pool.submit(measure, tuned, seed).result()

    jobs = [{"tuned": tuned, "seed": seed} for seed in runs.seeds(args) for tuned in (False, True)]
    lines = [
        [
            "time_budget=60" if row["tuned"] else "untuned",
            row["seconds"],
            row["loss"],
            row["megabytes"],
        ]
        for row in runs.complete(in_new_process, jobs, args)
    ]
    runs.print_table(["Model", "Seconds", "Squared error", "Peak MB"], lines)
