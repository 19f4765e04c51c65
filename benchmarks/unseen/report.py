"""Tables of the stored runs: geometric means of ratios between entrants on the same split."""

from collections.abc import Iterable

import numpy as np

from benchmarks import runs
from benchmarks.unseen.tasks import MODELS

_PAIRS = [("winner", "untuned"), ("winner", "TPE"), ("ensemble", "winner"), ("ensemble", "TPE")]


def print_report(rows: list[runs.Row]) -> None:
    """Print each entrant against TPE, and then each task."""
    table: dict[str, dict[tuple[str, int], list[float]]] = {}
    for row in rows:
        for name, figures in row["entrants"].items():
            table.setdefault(name, {})[row["task"], row["seed"]] = figures
    if not {"untuned", "TPE", "winner"} <= table.keys():
        print("The tables need runs of the tuners untuned, tpe and ours.")
        return

    def ratios(name: str, base: str, tasks: Iterable[str] = MODELS) -> np.ndarray:
        """Return those of the loss and of the CPU time, for each run that the two share."""
        shared = [key for key in table[name] if key in table[base] and key[0] in tasks]
        return np.array([np.divide(table[name][key], table[base][key]) for key in shared])

    lines = []
    for name in table:
        losses = ratios(name, "TPE")[:, 0]
        mean, median = runs.geometric_mean(losses), np.median(losses)
        lines.append([name, len(losses), f"{mean:.2f}", f"{median:.2f}"])
    runs.print_table(["Model", "Runs", "Test loss / TPE's", "Median"], lines)

    groups = {task: [task] for task, _ in table["winner"]} | {"All": list(MODELS)}
    lines = [
        [label, *(f"{runs.geometric_mean(ratios(*pair, tasks))[0]:.2f}" for pair in _PAIRS)]
        for label, tasks in groups.items()
    ]
    runs.print_table(["Task", *(" / ".join(pair) for pair in _PAIRS)], lines)

    own = ratios("ensemble", "winner")
    print(f"The ensemble is worse than the winner in {np.sum(own[:, 0] > 1)} of {len(own)} runs.")
    print(
        f"Its CPU time is {runs.geometric_mean(own)[1]:.2f} times, at most {own[:, 1].max():.2f}."
    )
