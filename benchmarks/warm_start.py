"""What starting from an earlier search's best settings gains on new data."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.samplers import make_study
from benchmarks.yahpo.tasks import TASKS, Surrogate

N_EARLIER, BUDGETS, N_REUSED = 50, (10, 25), (0, 1, 3)
SOURCES = ("half the data", "another data set")


def _earlier_objective(task: str, source: str, seed: int, data: Path) -> Surrogate:
    if source == "half the data":
        return Surrogate(task, data, halved=True)
    family = [other for other in TASKS if other.split("/")[0] == task.split("/")[0]]
    family.remove(task)
    return Surrogate(family[seed % len(family)], data)


def run(task: str, source: str, seed: int, *, data: Path) -> runs.Row:
    """Tune the same model on the `source`, and then on the task from the best of that."""
    earlier = make_study("guided", 1000 + seed, N_EARLIER)
    earlier.optimize(_earlier_objective(task, source, seed, data), N_EARLIER)
    ranked, result = sorted(earlier.trials, key=lambda trial: trial.value), {}
    for n_reused in N_REUSED:
        study = make_study("guided", seed, BUDGETS[-1])
        for trial in ranked[:n_reused]:
            study.enqueue_trial(trial.params)
        study.optimize(Surrogate(task, data), BUDGETS[-1])
        result[str(n_reused)] = [min(trial.value for trial in study.trials[:n]) for n in BUDGETS]
    return result


if __name__ == "__main__":
    parser = runs.parser("warm_start", __doc__, seeds=10)
    parser.add_argument("--data", type=Path, help="a clone of github.com/slds-lmu/yahpo_data")
    args = parser.parse_args()
    jobs = [
        {"task": task, "source": source, "seed": seed}
        for seed in range(args.seeds)
        for source in SOURCES
        for task in TASKS
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(source: str, n_reused: int) -> np.ndarray:
        found = (runs.select(rows, task=task, source=source) for task in TASKS)
        losses = (np.mean([row[str(n_reused)] for row in own], axis=0) for own in found)
        pairs = zip(losses, TASKS.values(), strict=True)
        return np.array([runs.regret(loss, *ends) for loss, ends in pairs])

    lines = [
        [s, n, *(f"{x:.2f}" for x in runs.geometric_mean(regrets(s, n) / regrets(s, 0)))]
        for s in SOURCES
        for n in N_REUSED[1:]
    ]
    header = ["Earlier search on", "Settings reused", *(f"After {n} trials" for n in BUDGETS)]
    runs.print_table(header, lines)
