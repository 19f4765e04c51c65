"""Regret on a budget of epochs, on the learning curves of YAHPO Gym's lcbench."""

import math
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
from optuna.trial import Trial, TrialState

from benchmarks import runs
from benchmarks.samplers import PAIRS, make_pair
from benchmarks.yahpo.tasks import TASKS, Surrogate

EPOCHS, BUDGETS = 50, (5, 10, 20)  # the budgets are in full trainings
LCBENCH = [task for task in TASKS if task.startswith("lcbench")]
CASES = [*((pair, 1) for pair in PAIRS), ("DMPSORH", 4)]


def run(task: str, pair: str, workers: int, seed: int, *, data: Path) -> runs.Row:
    """Return the best loss of a trial that ran every epoch, within each budget.

    The workers take turns, one epoch each.
    """
    loss_after, study, best = Surrogate(task, data), make_pair(pair, seed), [math.inf]
    running: deque[tuple[Trial, list[float]]] = deque()
    while len(best) <= BUDGETS[-1] * EPOCHS:
        trial, losses = running.popleft() if len(running) == workers else (study.ask(), [])
        losses.append(loss_after(trial, epoch=len(losses) + 1))
        trial.report(losses[-1], len(losses) - 1)
        best.append(best[-1])
        if len(losses) == EPOCHS:
            study.tell(trial, min(losses))
            best[-1] = min(best[-1], *losses)
        elif trial.should_prune():
            study.tell(trial, state=TrialState.PRUNED)
        else:
            running.append((trial, losses))
    return {"best": [best[n * EPOCHS] for n in BUDGETS]}


if __name__ == "__main__":
    parser = runs.yahpo_parser("epochs", __doc__)
    args = parser.parse_args()
    jobs = [
        {"task": task, "pair": pair, "workers": workers, "seed": seed}
        for seed in runs.seeds(args)
        for pair, workers in CASES
        for task in LCBENCH
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(pair: str, workers: int) -> np.ndarray:
        """A run with no result yet counts as a median random setting."""
        result = []
        for task in LCBENCH:
            own = runs.select(rows, task=task, pair=pair, workers=workers)
            best, median = TASKS[task]
            losses = np.minimum([row["best"] for row in own], median)
            result.append(runs.regret(losses.mean(axis=0), best, median))
        return np.array(result)

    usual = regrets("TPE + Median", 1)
    lines = [
        [*case, *(runs.middles(column, 2) for column in (regrets(*case) / usual).T)]
        for case in CASES
    ]
    runs.print_table(["Pair", "Workers", *(f"{n} trainings" for n in BUDGETS)], lines)
