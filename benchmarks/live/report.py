"""Tables of the live benchmark's stored runs."""

import numpy as np

from benchmarks import runs
from benchmarks.live.tuners import TUNERS
from benchmarks.runs import Row

_RESAMPLES = 1000


def scores(row: Row) -> np.ndarray:
    """Return a run's scores, with NaN for candidates that were dropped."""
    return np.array(row["scores"], dtype=float)


def losses_by_task(rows: list[Row], tuner: str) -> list[np.ndarray]:
    """Return, for each task, one row per seed: the scaled loss of the best candidate so far."""
    result = []
    for task in dict.fromkeys(row["task"] for row in rows):
        stored = runs.select(rows, task=task)
        best = max(np.nanmax(scores(row)) for row in stored)
        median = np.nanmedian([scores(row) for row in runs.select(stored, tuner="random")])
        curves = [np.fmax.accumulate(scores(row)) for row in runs.select(stored, tuner=tuner)]
        if tuner == "racing-equal-fits":  # whose runs differ in length
            curves = [curve[-1:] for curve in curves]
        result.append((best - np.array(curves)) / (best - median))
    return result


def _regret(losses: list[np.ndarray], rng: np.random.Generator | None = None) -> np.ndarray:
    """Return each task's final regret, on resampled seeds if `rng` is given."""
    finals = [rng.choice(x[:, -1], len(x)) if rng else x[:, -1] for x in losses]
    return runs.regret([final.mean() for final in finals], 0, 1)


def _summary(rows: list[Row], tuner: str) -> list[str]:
    rng = np.random.default_rng(0)
    mine, tpe = losses_by_task(rows, tuner), losses_by_task(rows, "tpe")
    ratio = runs.geometric_mean(_regret(mine) / _regret(tpe))
    resampled = [_regret(mine, rng) / _regret(tpe, rng) for _ in range(_RESAMPLES)]
    low, high = np.quantile(runs.geometric_mean(np.transpose(resampled)), [0.05, 0.95])
    own = runs.select(rows, tuner=tuner)
    tasks = {row["task"] for row in own}

    def mean(who: str, task: str, field: str) -> float:
        return np.mean([np.sum(row[field]) for row in runs.select(rows, tuner=who, task=task)])

    seconds = [mean(tuner, task, "seconds") / mean("tpe", task, "seconds") for task in tasks]
    test = [mean(tuner, task, "test") - mean("tpe", task, "test") for task in tasks]
    return [
        tuner,
        str(len(own) // len(tasks)),
        f"{ratio:.2f}" + (f" ({low:.2f} to {high:.2f})" if tuner != "tpe" else ""),
        f"{np.mean(test):+.4f}",
        f"{np.mean([sum(row['fits']) for row in own]):.0f}",
        f"{runs.geometric_mean(seconds):.2f}",
    ]


def print_report(rows: list[Row]) -> None:
    """Print the summary, and then each task's means and deviations over seeds."""
    tasks = list(dict.fromkeys(row["task"] for row in rows))
    tuners = [t for t in TUNERS if all(runs.select(rows, tuner=t, task=task) for task in tasks)]
    if not rows or not {"random", "tpe"} <= set(tuners):
        print("Regret needs runs of the tuners random and tpe on every task.")
        return
    header = ["Tuner", "Seeds", "Regret / TPE's", "Test score - TPE's", "Fits", "Seconds / TPE's"]
    runs.print_table(header, [_summary(rows, tuner) for tuner in tuners])
    tpe = _regret(losses_by_task(rows, "tpe"))
    ratios = [_regret(losses_by_task(rows, tuner)) / tpe for tuner in tuners]
    lines = [[task, *(f"{own[i]:.2f}" for own in ratios)] for i, task in enumerate(tasks)]
    for model in dict.fromkeys(task.split("/")[0] for task in tasks):
        is_own = [task.startswith(f"{model}/") for task in tasks]
        lines.append([f"Every {model}", *(runs.middles(own[is_own], 2) for own in ratios)])
    lines.append(["All", *(runs.middles(own, 2) for own in ratios)])
    runs.print_table(["Regret / TPE's", *tuners], lines)
    for title, digits, measure in [
        ("Cross-validation score", 4, lambda row: np.nanmax(scores(row))),
        ("Test score", 4, lambda row: row["test"]),
        ("Fits", 0, lambda row: sum(row["fits"])),
        ("Seconds", 1, lambda row: row["seconds"]),
    ]:
        lines = []
        for task in tasks:
            samples = [runs.select(rows, task=task, tuner=tuner) for tuner in tuners]
            lines.append([task, *(runs.spread(own, measure, digits) for own in samples)])
        runs.print_table([title, *tuners], lines)
