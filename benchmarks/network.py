"""The PyTorch example beside TPE, with the same pruner and the same number of epochs trained."""

from functools import partial
from operator import itemgetter

import numpy as np
from optuna.trial import TrialState

from benchmarks import runs
from benchmarks.samplers import make_study

SAMPLERS = ("guided", "tpe")
EPOCHS_PER_TRIAL = 20
BUDGETS = (250, 500, 750)


def run(sampler: str, seed: int) -> runs.Row:
    """Return the best validation loss of the trials that were complete within each budget."""
    from examples.pytorch_digits import make_pruner, objective  # which needs torch

    study = make_study(sampler, seed, n_trials=BUDGETS[-1], pruner=make_pruner())
    epochs, losses = [], []
    while sum(epochs) < BUDGETS[-1]:
        study.optimize(partial(objective, n_epochs=EPOCHS_PER_TRIAL), n_trials=1)
        trial = study.get_trials(deepcopy=False)[-1]
        epochs.append(len(trial.intermediate_values))
        losses.append(trial.value if trial.state == TrialState.COMPLETE else np.inf)
    best = {str(n): np.min(losses, where=np.cumsum(epochs) <= n, initial=np.inf) for n in BUDGETS}
    return {name: round(float(loss), 5) for name, loss in best.items()} | {"trials": len(losses)}


if __name__ == "__main__":
    args = runs.parser("network", __doc__, seeds=8).parse_args()
    jobs = [{"sampler": s, "seed": seed} for seed in range(args.seeds) for s in SAMPLERS]
    rows, lines = runs.complete(run, jobs, args), []
    for sampler in SAMPLERS:
        own = runs.select(rows, sampler=sampler)
        cells = [runs.spread(own, itemgetter(str(budget)), 4) for budget in BUDGETS]
        lines.append([sampler, len(own), *cells, runs.spread(own, itemgetter("trials"), 0)])
    runs.print_table(["Sampler", "Seeds", *(f"{n} epochs" for n in BUDGETS), "Trials"], lines)
