"""Regret in a study that begins with a setting that the user already has."""

from functools import partial
from pathlib import Path

import numpy as np
from optuna.trial import FrozenTrial

from benchmarks import runs
from benchmarks.samplers import make_study
from benchmarks.yahpo.tasks import TASKS, Surrogate

N_EARLIER, BUDGETS = 40, (10, 25)
SOURCES = ("good", "poor", "half the data", "none")


def _known(task: str, source: str, seed: int, data: Path) -> FrozenTrial:
    """Return the best or a poor one of some random settings, or an earlier search's best."""
    is_search = source == "half the data"
    earlier = make_study("guided" if is_search else "random", 1000 + seed, N_EARLIER)
    earlier.optimize(Surrogate(task, data, halved=is_search), N_EARLIER)
    ranked = sorted(earlier.trials, key=lambda trial: trial.value)
    return ranked[3 * N_EARLIER // 4 if source == "poor" else 0]


def run(task: str, source: str, seed: int, *, data: Path) -> runs.Row:
    """Return each sampler's best loss after each budget."""
    known, result = [] if source == "none" else [_known(task, source, seed, data)], {}
    for sampler in ("guided", "tpe"):
        study = make_study(sampler, seed, BUDGETS[-1])
        for trial in known:
            study.enqueue_trial(trial.params)
        study.optimize(Surrogate(task, data), BUDGETS[-1])
        result[sampler] = [min(trial.value for trial in study.trials[:n]) for n in BUDGETS]
    return result


if __name__ == "__main__":
    parser = runs.yahpo_parser("known_setting", __doc__)
    args = parser.parse_args()
    jobs = [
        {"task": task, "source": source, "seed": seed}
        for seed in runs.seeds(args)
        for source in SOURCES
        for task in TASKS
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(source: str, sampler: str) -> np.ndarray:
        found = (runs.select(rows, task=task, source=source) for task in TASKS)
        losses = (np.mean([row[sampler] for row in own], axis=0) for own in found)
        pairs = zip(losses, TASKS.values(), strict=True)
        return np.array([runs.regret(loss, *ends) for loss, ends in pairs])

    lines = []
    for source in SOURCES:
        peers = regrets(source, "tpe"), regrets("none", "guided")
        columns = np.hstack([regrets(source, "guided") / peer for peer in peers]).T
        lines.append([source, *(runs.middles(column, 2) for column in columns)])
    header = [f"{n} trials / {peer}" for peer in ("TPE's", "ours from nothing") for n in BUDGETS]
    runs.print_table(["Known setting", *header], lines)
