"""Regret on a budget of epochs, on the learning curves of YAHPO Gym's lcbench."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from optuna.trial import TrialState

from benchmarks import runs
from benchmarks.samplers import PAIRS, make_pair
from benchmarks.yahpo.tasks import TASKS, Surrogate

EPOCHS, BUDGETS = 50, (5, 10, 20)  # the budgets are in full trainings
LCBENCH = [task for task in TASKS if task.startswith("lcbench")]


def run(task: str, pair: str, seed: int, *, data: Path) -> runs.Row:
    """Return the best loss of a trial that ran every epoch, within each budget."""
    loss_after, study, best = Surrogate(task, data), make_pair(pair, seed), [math.inf]
    while len(best) <= BUDGETS[-1] * EPOCHS:
        trial, losses = study.ask(), []
        while len(losses) < EPOCHS and not (losses and trial.should_prune()):
            losses.append(loss_after(trial, epoch=len(losses) + 1))
            trial.report(losses[-1], len(losses) - 1)
            best.append(best[-1])
        if len(losses) < EPOCHS:
            study.tell(trial, state=TrialState.PRUNED)
        else:
            study.tell(trial, min(losses))
            best[-1] = min(best[-1], *losses)
    return {"best": [best[n * EPOCHS] for n in BUDGETS]}


if __name__ == "__main__":
    parser = runs.parser("epochs", __doc__, seeds=3)
    parser.add_argument("--data", type=Path, help="a clone of github.com/slds-lmu/yahpo_data")
    args = parser.parse_args()
    jobs = [
        {"task": task, "pair": pair, "seed": seed}
        for seed in range(args.seeds)
        for pair in PAIRS
        for task in LCBENCH
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(pair: str) -> np.ndarray:
        losses = {t: [r["best"] for r in runs.select(rows, task=t, pair=pair)] for t in LCBENCH}
        return np.array([runs.regret(np.mean(x, axis=0), *TASKS[t]) for t, x in losses.items()])

    lines = [
        [pair, *(f"{x:.2f}" for x in runs.geometric_mean(regrets(pair) / regrets("TPE + Median")))]
        for pair in PAIRS
    ]
    runs.print_table(["Pair", *(f"{n} trainings" for n in BUDGETS)], lines)
