"""Test loss of the model that each tuner hands back in the same time, on real tables."""

import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import runs
from benchmarks.equal_time.tasks import SUITES, load_task
from benchmarks.equal_time.tuners import TUNERS

USUAL_SECONDS = 30
USUAL_TUNERS = ("untuned", "optuna", "flaml", "ensemble", "single")
PEERS = ("optuna", "flaml", "first-model", "untuned")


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
        theirs = runs.select(rows, tuner=peer, task=row["task"], seed=row["seed"])
        if peer != "untuned":
            theirs = runs.select(theirs, seconds=max(row["seconds"], USUAL_SECONDS))
        result += [row[figure] / other[figure] for other in theirs]
    return result


def print_report(rows: list[runs.Row]) -> None:
    lines = []
    for seconds, tuner in sorted({(row["seconds"], row["tuner"]) for row in rows}):
        mine = runs.select(rows, tuner=tuner, seconds=seconds)
        cells = [tuner, seconds, len(mine)]
        for peer in PEERS:
            found = ratios(rows, mine, peer, "loss")
            cells.append(f"{runs.middles(found, 3)}, worst {max(found):.3f}" if found else "")
        shares = [row["fit"] / seconds for row in mine]
        slowdowns = ratios(rows, mine, "untuned", "predict")
        cells.append(f"{np.mean(shares):.2f}, longest {max(shares):.2f}")
        lines.append([*cells, f"{np.median(slowdowns):.1f}, worst {max(slowdowns):.1f}"])
    header = [*(f"Loss / {peer}'s (median)" for peer in PEERS), "Time / budget"]
    runs.print_table(["Tuner", "Seconds", "Runs", *header, "Predicting / untuned"], lines)


def plot(rows: list[runs.Row], path: Path) -> None:
    """Draw each task's loss over the untuned model's, after the usual time."""
    from matplotlib.figure import Figure

    rows = runs.select(rows, seconds=USUAL_SECONDS)

    def loss(task: str, tuner: str) -> float:
        found = ratios(rows, runs.select(rows, task=task, tuner=tuner), "untuned", "loss")
        return float(runs.geometric_mean(found)) if found else np.nan

    tasks = sorted({row["task"] for row in rows}, key=lambda task: -loss(task, "ensemble"))
    figure = Figure(figsize=(7.2, 3.8), layout="constrained")
    ax = figure.subplots()
    ax.axvline(1, color="grey", linewidth=1)
    for tuner, label, marker in [
        ("flaml", "FLAML", "x"),
        ("optuna", "Optuna script", "+"),
        ("ensemble", "dmpsorh-tune", "o"),
    ]:
        ax.plot([loss(task, tuner) for task in tasks], tasks, marker, fillstyle="none", label=label)
    ax.set(xlabel=f"Test loss / the untuned model's, after {USUAL_SECONDS} s on one core")
    ax.grid(axis="y", alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = runs.parser("equal_time", __doc__, seeds=3)
    parser.add_argument("--tables", type=Path, help="the folder of the tables")
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=USUAL_TUNERS)
    parser.add_argument("--suite", choices=SUITES, default="models")
    parser.add_argument("--tasks", nargs="+", help="some of the suite's")
    parser.add_argument("--seconds", type=int, default=USUAL_SECONDS)
    parser.add_argument("--plot", type=Path, help="where to save the picture")
    args = parser.parse_args()
    jobs = [
        {"task": task, "tuner": tuner, "seconds": args.seconds, "seed": seed}
        for seed in runs.seeds(args)
        for tuner in args.tuners
        for task in args.tasks or SUITES[args.suite]
    ]
    rows = runs.complete(partial(run, tables=args.tables), jobs, args)
    stored = [row for row in rows if "loss" in row and row["task"] in SUITES[args.suite]]
    print_report(stored)
    if args.plot:
        plot(stored, args.plot)
