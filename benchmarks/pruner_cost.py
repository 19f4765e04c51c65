"""Time for a report and the pruner's answer as a study grows, beside MedianPruner."""

import time

import numpy as np
import optuna

from benchmarks import runs
from benchmarks.samplers import make_study
from dmpsorh_tune import DMPSORHPruner

PRUNERS = {"DMPSORHPruner": DMPSORHPruner, "MedianPruner": optuna.pruners.MedianPruner}
CASES = ((10, 50), (100, 50), (1000, 50), (10, 2000))  # finished trials, and steps in each


def run(trials: int, steps: int, seed: int) -> runs.Row:
    """Time every step of five trials that follow the same finished ones."""
    rng = np.random.default_rng(seed)
    curves = rng.random((trials + 5, 1)) + 1 / np.arange(1, steps + 1)
    finished = [
        optuna.trial.create_trial(value=curve[-1], intermediate_values=dict(enumerate(curve)))
        for curve in curves[:trials].tolist()
    ]
    result = {}
    for name, pruner in PRUNERS.items():
        study = make_study("random", seed, trials, pruner=pruner())
        study.add_trials(finished)
        start = time.process_time()
        for curve in curves[trials:].tolist():
            trial = study.ask()
            for step, value in enumerate(curve):
                trial.report(value, step)
                trial.should_prune()
            study.tell(trial, curve[-1])
        result[name] = round(1000 * (time.process_time() - start) / (5 * steps), 4)
    return result


if __name__ == "__main__":
    args = runs.parser("pruner_cost", __doc__, seeds=5).parse_args()
    jobs = [{"trials": t, "steps": s, "seed": seed} for seed in runs.seeds(args) for t, s in CASES]
    rows, lines = runs.complete(run, jobs, args), []
    for trials, steps in CASES:
        found = runs.select(rows, trials=trials, steps=steps)
        mine, median = (np.median([row[name] for row in found]) for name in PRUNERS)
        lines.append([trials, steps, f"{mine:.2f}", f"{median:.2f}", f"{mine / median:.2f}"])
    runs.print_table(["Trials", "Steps", *(f"{name}, ms" for name in PRUNERS), "Ratio"], lines)
