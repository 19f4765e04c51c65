"""Tables and a plot of the stored YAHPO runs."""

from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.runs import Row
from benchmarks.samplers import SAMPLERS
from benchmarks.yahpo.tasks import TASKS

_LINES = {
    "guided": ("DMPSORH guided (default)", {"color": "C3", "linewidth": 2.5}),
    "model-only": ("its model, without the swarm", {"color": "C3", "linestyle": ":"}),
    "direct": ("DMPSORH direct (no model)", {"color": "C1"}),
    "published": ("DMPSORH, published settings", {"color": "C1", "linestyle": ":"}),
    "tpe": ("Optuna TPESampler", {"color": "C0"}),
    "gp": ("Optuna GPSampler", {"color": "C2"}),
    "random": ("Random search", {"color": "grey"}),
}


def _curve(row: Row) -> np.ndarray:
    curve = np.empty(row["trials"])
    for number, loss in row["records"]:
        curve[number:] = loss
    return curve


def _regrets(rows: list[Row]) -> np.ndarray:
    """Return, for each task, the regret of the mean best loss after each trial."""
    means = [np.mean(list(map(_curve, runs.select(rows, task=task))), axis=0) for task in TASKS]
    return np.array([runs.regret(x, *ends) for x, ends in zip(means, TASKS.values(), strict=True)])


def print_report(rows: list[Row]) -> None:
    """Print a table for each length of study: regret and CPU time against sequential TPE's."""
    for trials in sorted({row["trials"] for row in rows}):
        stored = runs.select(rows, trials=trials)
        if len(tpe := runs.select(stored, sampler="tpe", batch=1)) < len(TASKS):
            print(f"Studies of {trials} trials need runs of the sampler tpe to compare with.")
            continue
        marks, baseline, lines = [trials // 4, trials // 2, trials], _regrets(tpe), []
        for batch in sorted({row["batch"] for row in stored}):
            for sampler in SAMPLERS:
                if len(own := runs.select(stored, sampler=sampler, batch=batch)) < len(TASKS):
                    continue
                ratios = _regrets(own) / baseline
                cells = [runs.middles(ratios[:, n - 1], 2) for n in marks]
                mine, theirs = (np.mean([row["seconds"] for row in x]) for x in (own, tpe))
                lost, seeds = np.sum(ratios[:, -1] > 1), len(own) // len(TASKS)
                lines.append([sampler, batch, seeds, *cells, lost, f"{mine / theirs:.2f}"])
        print("Regret as a multiple of TPE's (and the median over the tasks), by trials")
        runs.print_table(["Sampler", "Batch", "Seeds", *marks, "Tasks lost", "CPU"], lines)


def draw(rows: list[Row], path: Path) -> None:
    """Draw regret against trials."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    ax = figure.subplots()
    for sampler, (label, style) in _LINES.items():
        if own := runs.select(rows, sampler=sampler):
            curve = runs.geometric_mean(_regrets(own))
            ax.semilogy(np.arange(1, len(curve) + 1), curve, label=label, **style)
    ax.set(xlabel="Trials", ylabel="Regret (lower is better)", xlim=(1, rows[0]["trials"]))
    ax.set_title(f"{len(TASKS)} YAHPO Gym tasks, geometric mean")
    ax.grid(alpha=0.3)
    ax.legend(ncols=2, fontsize="small")
    figure.savefig(path, dpi=110)
