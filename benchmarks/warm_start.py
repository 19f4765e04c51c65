"""What starting from an earlier search's best settings gains on another data set."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.samplers import make_study
from benchmarks.yahpo.tasks import TASKS, Surrogate

N_EARLIER, BUDGETS, N_REUSED = 50, (10, 25), (0, 1, 3, 6)


def run(task: str, seed: int, *, data: Path) -> runs.Row:
    """The earlier search is of the same model, on another of its family's data sets."""
    family = [other for other in TASKS if other.split("/")[0] == task.split("/")[0]]
    family.remove(task)
    earlier = make_study("guided", 1000 + seed, N_EARLIER)
    earlier.optimize(Surrogate(family[seed % len(family)], data), N_EARLIER)
    ranked, result = sorted(earlier.trials, key=lambda trial: trial.value), {}
    for n_reused in N_REUSED:
        study = make_study("guided", seed, BUDGETS[-1])
        for trial in ranked[:n_reused]:
            study.enqueue_trial(trial.params)
        study.optimize(Surrogate(task, data), BUDGETS[-1])
        result[str(n_reused)] = [min(trial.value for trial in study.trials[:n]) for n in BUDGETS]
    return result


if __name__ == "__main__":
    parser = runs.parser("warm_start", __doc__, seeds=3)
    parser.add_argument("--data", type=Path, help="a clone of github.com/slds-lmu/yahpo_data")
    args = parser.parse_args()
    jobs = [{"task": task, "seed": seed} for seed in range(args.seeds) for task in TASKS]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(n_reused: int) -> np.ndarray:
        losses = ([row[str(n_reused)] for row in runs.select(rows, task=task)] for task in TASKS)
        pairs = zip(losses, TASKS.values(), strict=True)
        return np.array([runs.regret(np.mean(own, axis=0), *ends) for own, ends in pairs])

    lines = [
        [n, *(f"{x:.2f}" for x in runs.geometric_mean(regrets(n) / regrets(0)))] for n in N_REUSED
    ]
    runs.print_table(["Settings reused", *(f"After {n} trials" for n in BUDGETS)], lines)
