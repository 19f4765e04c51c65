"""Run the paper's experiments at D = 30, N = 30, T = 3000."""

import time
from typing import Any

import numpy as np

from benchmarks import runs
from benchmarks.paper.functions import FUNCTIONS, D
from dmpsorh_tune import SwarmConfig, minimize

# Table 3's medians for DMPSORH, f1 to f14.
PUBLISHED = [4.16e-115, 2.14e-7, 6.09e-3, 0, 1.42e-14, 0, 3.82e-4, 0, 0]
PUBLISHED += [2.43e-11, 0.859, 14.1, 0.0468, 4000]

ABLATIONS = ["bPSO", "DMPSO", "PSOR", "PSOH", "DMPSOR", "DMPSOH", "PSORH", "DMPSORH"]
RATES = {"DMPSORH" if i == 2 else f"OR={i / 10}": i / 10 for i in range(1, 10)}
CONFIGS = {
    **{name: SwarmConfig(opposition_rate=rate) for name, rate in RATES.items()},
    **{
        name: SwarmConfig(
            dynamic_groups="DM" in name, reconstruction="R" in name, mutation="H" in name
        )
        for name in ABLATIONS
    },
    "Null": SwarmConfig(perturbation=None),
    "GM": SwarmConfig(perturbation="gm"),
    "moved": SwarmConfig(),
}
# The variants, the functions and the iteration at which each table stops.
TABLES = {
    "main": (["DMPSORH"], list(FUNCTIONS), 3000),
    "2": (ABLATIONS, list(FUNCTIONS), 3000),
    "3": (["Null", "GM", "DMPSORH"], list(FUNCTIONS), 3000),
    "4": (list(RATES), ["f1", "f4", "f6", "f8", "f9"], 200),
    "5": (list(RATES), ["f2", "f3", "f5", "f7", "f10", "f11", "f12", "f13", "f14"], 3000),
    # Schwefel (f7) has deeper minima outside its box, which a shift would bring inside.
    "moved": (["DMPSORH", "moved"], ["f1", "f2", "f3", "f4", "f5", "f6", "f8", "f9"], 3000),
}


def run(function: str, variant: str, stop: int, seed: int) -> runs.Row:
    """Return one run's error at iteration `stop`."""
    f, rng = FUNCTIONS[function], np.random.default_rng(seed)
    shift = rng.uniform(-0.5, 0.5, D) * f.bound if variant == "moved" else 0.0
    start = time.process_time()
    result = minimize(
        lambda x: f.error(x - shift) + f.optimum,
        [(-f.bound, f.bound)] * D,
        swarm=CONFIGS[variant],
        seed=rng,
        vectorized=True,
        callback=lambda state: state.nit == stop,
    )
    seconds = round(time.process_time() - start, 2)
    return {"error": result.fun - f.optimum, "nmut": result.nmut, "seconds": seconds}


def cells(table: str, function: str, rows: list[runs.Row]) -> list[str]:
    """Return what a table shows of one variant on one function."""
    errors = np.array([row["error"] for row in rows])
    median, f = f"{np.median(errors):.3g}", FUNCTIONS[function]
    success = f"{np.mean(errors <= f.threshold):.0%}"
    if table == "3":
        return [f"{median}, {success}, {np.median([row['nmut'] for row in rows]):.0f}"]
    if table == "main":
        published = PUBLISHED[list(FUNCTIONS).index(function)]
        met = "yes" if np.median(errors) <= f.threshold else "no"
        seconds = np.median([row["seconds"] for row in rows])
        return [median, f"{published:.3g}", f"{f.threshold:g}", met, success, f"{seconds:.1f}"]
    return [median]


def print_table(table: str, rows: list[runs.Row]) -> None:
    """Print the medians of all stored runs of a table."""
    variants, functions, stop = TABLES[table]
    lines: list[list[Any]] = []
    counts: dict[str, int] = {}
    for function in functions:
        lines.append([f"{function} {FUNCTIONS[function].error.__name__.replace('_', ' ')}"])
        for variant in variants:
            found = runs.select(rows, function=function, variant=variant, stop=stop)
            lines[-1] += cells(table, function, found) if found else ["not run"]
            counts[variant] = min(len(found), counts.get(variant, len(found)))
    extra = ["Paper", "Threshold", "Met", "Runs within it", "Seconds"] if table == "main" else []
    print(f"Table {table}; runs: {counts}")
    labels = [f"OR={rate}" for rate in RATES.values()] if variants == list(RATES) else variants
    runs.print_table(["Function", *labels, *extra], lines)


if __name__ == "__main__":
    parser = runs.parser("paper", __doc__, seeds=30, first_seed=0)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=["main"])
    args = parser.parse_args()
    for table in args.tables:
        variants, functions, stop = TABLES[table]
        jobs = [
            {"function": function, "variant": variant, "stop": stop, "seed": seed}
            for seed in runs.seeds(args)
            for function in functions
            for variant in variants
        ]
        print_table(table, runs.complete(run, jobs, args))
