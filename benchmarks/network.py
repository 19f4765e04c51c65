"""The PyTorch example's sampler and pruner beside TPE with Optuna's pruners, at equal epochs."""

from functools import partial
from operator import itemgetter

import numpy as np
from optuna.trial import TrialState

from benchmarks import runs
from benchmarks.samplers import PAIRS, make_pair

EPOCHS_PER_TRIAL = 20
BUDGETS = (100, 200, 400)


def run(pair: str, seed: int) -> runs.Row:
    """Return the best validation loss of the trials that were complete within each budget."""
    from examples.pytorch_digits import objective  # which needs torch

    study, epochs, losses = make_pair(pair, seed), [], []
    while sum(epochs) < BUDGETS[-1]:
        study.optimize(partial(objective, n_epochs=EPOCHS_PER_TRIAL), n_trials=1)
        trial = study.get_trials(deepcopy=False)[-1]
        epochs.append(len(trial.intermediate_values))
        losses.append(trial.value if trial.state == TrialState.COMPLETE else np.inf)
    best = {str(n): np.min(losses, where=np.cumsum(epochs) <= n, initial=np.inf) for n in BUDGETS}
    return {name: round(float(loss), 5) for name, loss in best.items()} | {"trials": len(losses)}


if __name__ == "__main__":
    args = runs.parser("network", __doc__, seeds=3).parse_args()
    jobs = [{"pair": pair, "seed": seed} for seed in runs.seeds(args) for pair in PAIRS]
    rows, lines = runs.complete(run, jobs, args), []
    for pair in PAIRS:
        own = runs.select(rows, pair=pair)
        cells = [runs.spread(own, itemgetter(str(budget)), 3) for budget in BUDGETS]
        lines.append([pair, len(own), *cells, runs.spread(own, itemgetter("trials"), 0)])
    runs.print_table(["Pair", "Seeds", *(f"{n} epochs" for n in BUDGETS), "Trials"], lines)
