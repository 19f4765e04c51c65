"""Test loss of the model that each tuner hands back in the same time, on real tables."""

import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import runs
from benchmarks.equal_time.tasks import TASKS, load_task
from benchmarks.equal_time.tuners import TUNERS

USUAL_SECONDS = 30


def run(task: str, tuner: str, seconds: int, seed: int, *, tables: Path) -> runs.Row:
    """Return the test loss, and the seconds to fit and to predict."""
    own = load_task(task, tables, seed)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        start = time.time()
        if (model := TUNERS[tuner](own, seconds, seed)) is None:
            return {}
        fitted = time.time()
        loss = own.loss(model, *own.test)
    return {
        "loss": loss,
        "fit": round(fitted - start, 2),
        "predict": round(time.time() - fitted, 3),
    }


def ratios(rows: list[runs.Row], mine: list[runs.Row], peer: str, figure: str) -> list[float]:
    """Return each run's figure over that of a peer, which gets as long but at least the usual."""
    result = []
    for row in mine:
        seconds = USUAL_SECONDS if peer == "untuned" else max(row["seconds"], USUAL_SECONDS)
        theirs = runs.select(rows, tuner=peer, task=row["task"], seed=row["seed"], seconds=seconds)
        result += [row[figure] / other[figure] for other in theirs]
    return result


def print_report(rows: list[runs.Row]) -> None:
    lines = []
    for seconds, tuner in sorted({(row["seconds"], row["tuner"]) for row in rows}):
        mine = runs.select(rows, tuner=tuner, seconds=seconds)
        figures = [
            runs.geometric_mean(ratios(rows, mine, peer, "loss") or [np.nan])
            for peer in ("optuna", "flaml")
        ]
        figures += [max(ratios(rows, mine, "untuned", "loss"))]
        figures += [max(row["fit"] for row in mine) / seconds]
        slowdown = np.median(ratios(rows, mine, "untuned", "predict"))
        lines.append([tuner, seconds, len(mine), *(f"{x:.3f}" for x in figures), f"{slowdown:.0f}"])
    header = ["Loss / Optuna's", "Loss / FLAML's", "Worst / untuned", "Longest / budget"]
    runs.print_table(["Tuner", "Seconds", "Runs", *header, "Predicting / untuned"], lines)


def plot(rows: list[runs.Row], path: Path) -> None:
    """Draw the loss against the seconds, on the runs that every tuner could do with seed 0."""
    from matplotlib.figure import Figure

    tasks = {row["task"] for row in runs.select(rows, tuner="flaml")}
    rows = [row for row in runs.select(rows, seed=0) if row["task"] in tasks]
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    ax = figure.subplots()
    names = {"untuned": "Untuned", "flaml": "FLAML", "optuna": "Optuna script"}
    for tuner, label in (names | {"ensemble": "dmpsorh-tune"}).items():
        by_budget = [runs.select(rows, tuner=tuner, seconds=seconds) for seconds in (8, 30)]
        by_budget = [own for own in by_budget if own]
        seconds = [np.mean([row["fit"] for row in own]) for own in by_budget]
        losses = [runs.geometric_mean(ratios(rows, own, "untuned", "loss")) for own in by_budget]
        ax.plot(seconds, losses, "o-", label=label)
    ax.set(xlabel="Mean seconds taken, on one core", ylabel="Test loss / the untuned model's")
    ax.set(xlim=(0, None), title=f"{len(tasks)} real tables and models")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = runs.parser("equal_time", __doc__, seeds=2)
    parser.add_argument("--tables", type=Path, help="the folder of the tables")
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=list(TUNERS)[:4])
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--seconds", type=int, default=USUAL_SECONDS)
    parser.add_argument("--plot", type=Path, help="where to save the picture")
    args = parser.parse_args()
    jobs = [
        {"task": task, "tuner": tuner, "seconds": args.seconds, "seed": seed}
        for seed in range(args.seeds)
        for tuner in args.tuners
        for task in args.tasks
    ]
    stored = [
        row for row in runs.complete(partial(run, tables=args.tables), jobs, args) if "loss" in row
    ]
    print_report(stored)
    if args.plot:
        plot(stored, args.plot)
