"""Regret on a budget of simulated time, where one setting costs far more than another."""

import math
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import optuna
from optuna.trial import Trial, TrialState

from benchmarks import runs
from benchmarks.samplers import make_pair
from benchmarks.yahpo.tasks import TASKS, Surrogate, mean_seconds
from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

EPOCHS, BUDGETS = 50, (5, 10, 20)  # the budgets are in trainings of the mean cost
TIMED = [task for task in TASKS if task.startswith(("lcbench", "gbtree"))]
PAIRS = ("With time_budget", "DMPSORH", "TPE + Median")
MAX_TRIALS = 400
START = datetime(2030, 1, 1)


def train(surrogate: Surrogate, trial: Trial, n_steps: int) -> list[float]:
    """Return the loss of each step until the pruner stops it. One step stands for no reports."""
    if n_steps == 1:
        return [surrogate(trial)]
    losses: list[float] = []
    while len(losses) < n_steps and not trial.should_prune():
        losses.append(surrogate(trial, epoch=len(losses) + 1))
        trial.report(losses[-1], len(losses) - 1)
    return losses


def run(task: str, pair: str, trainings: int, seed: int, *, data: Path) -> runs.Row:
    """Return the best loss of a trial that ran to its end in time."""
    surrogate, budget = Surrogate(task, data), trainings * mean_seconds(task, data)
    if pair == "With time_budget":
        sampler = DMPSORHSampler(seed=seed, time_budget=budget)
        study = optuna.create_study(sampler=sampler, pruner=DMPSORHPruner())
    else:
        study = make_pair(pair, seed)
    n_steps, now, best = EPOCHS if task.startswith("lcbench") else 1, 0.0, math.inf
    for _ in range(MAX_TRIALS):
        losses = train(surrogate, trial := study.ask(), n_steps)
        began, now = now, now + surrogate.seconds(trial) * len(losses) / n_steps
        if now > budget:
            break
        if len(losses) == n_steps:
            study.tell(trial, min(losses))
            best = min(best, *losses)
        else:
            study.tell(trial, state=TrialState.PRUNED)
        stored = study.get_trials(deepcopy=False)[-1]
        stored.datetime_start = START + timedelta(seconds=began)
        stored.datetime_complete = START + timedelta(seconds=now)
    return {"best": min(best, TASKS[task][1])}  # no result counts as a median random setting


if __name__ == "__main__":
    parser = runs.yahpo_parser("seconds", __doc__)
    args = parser.parse_args()
    jobs = [
        {"task": task, "pair": pair, "trainings": trainings, "seed": seed}
        for seed in runs.seeds(args)
        for pair in PAIRS
        for trainings in BUDGETS
        for task in TIMED
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(pair: str, trainings: int) -> np.ndarray:
        found = (runs.select(rows, task=task, pair=pair, trainings=trainings) for task in TIMED)
        losses = (np.mean([row["best"] for row in own]) for own in found)
        return np.array([runs.regret(x, *TASKS[t]) for x, t in zip(losses, TIMED, strict=True)])

    lines = [
        [pair, *(runs.middles(regrets(pair, n) / regrets("TPE + Median", n), 2) for n in BUDGETS)]
        for pair in PAIRS[:-1]
    ]
    runs.print_table(["Pair", *(f"{n} trainings" for n in BUDGETS)], lines)
