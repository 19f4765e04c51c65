"""How often a pruner stops the best of 50 real trainings, under three learning-rate schedules.

The curves are of small networks on scikit-learn's digits and on Friedman's first function. They are
recorded once, and then played to each pruner in random orders.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
import optuna
from sklearn.datasets import load_digits, make_friedman1
from sklearn.metrics import log_loss, mean_squared_error
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.preprocessing import scale

from benchmarks import runs
from dmpsorh_tune import DMPSORHPruner

N_EPOCHS, N_RUNS, N_ORDERS = 30, 50, 15
FIRST_SEED = 2000  # the curves from 0 and from 1000 shaped the pruner's rule
PEAK_AT = 0.3  # of the epochs, as in torch's OneCycleLR


def _one_cycle(progress: float) -> float:
    if progress < PEAK_AT:
        return 0.04 + 0.96 * (1 - math.cos(math.pi * progress / PEAK_AT)) / 2
    return (1 + math.cos(math.pi * (progress - PEAK_AT) / (1 - PEAK_AT))) / 2


SCHEDULES: dict[str, Callable[[float], float]] = {
    "constant": lambda progress: 1.0,
    "cosine": lambda progress: (1 + math.cos(math.pi * progress)) / 2,
    "one-cycle": _one_cycle,
}
PRUNERS = {"DMPSORHPruner": DMPSORHPruner, "MedianPruner": optuna.pruners.MedianPruner}
TABLES = ("digits", "friedman")


def record(table: str, schedule: str, index: int) -> runs.Row:
    """Return the validation loss after each epoch of one random setting."""
    rng, is_digits = np.random.default_rng(index), table == "digits"
    X, y = (
        load_digits(return_X_y=True) if is_digits else make_friedman1(1800, noise=1, random_state=0)
    )
    order = np.random.default_rng(0).permutation(len(y))
    X, y = scale(X)[order].astype(np.float32), (y if is_digits else scale(y))[order]
    rate, alpha, width, batch = np.exp(
        rng.uniform(*np.log([[1e-4, 1e-5, 16, 32], [0.1, 1, 96, 256]]))
    )
    network = (MLPClassifier if is_digits else MLPRegressor)(
        hidden_layer_sizes=(int(width),) * 2,
        alpha=alpha,
        batch_size=int(batch),
        learning_rate_init=rate * SCHEDULES[schedule](0.5 / N_EPOCHS),
        random_state=np.random.RandomState(index),
    )
    losses = []
    for epoch in range(N_EPOCHS):
        if epoch:
            network._optimizer.learning_rate_init = rate * SCHEDULES[schedule](
                (epoch + 0.5) / N_EPOCHS
            )
        if is_digits:
            network.partial_fit(X[:1200], y[:1200], classes=range(10))
            losses.append(log_loss(y[1200:], network.predict_proba(X[1200:])))
        else:
            network.partial_fit(X[:1200], y[:1200])
            losses.append(mean_squared_error(y[1200:], network.predict(X[1200:])))
    return {"losses": [float(f"{loss:.4g}") for loss in losses]}


def play(curves: np.ndarray, pruner: optuna.pruners.BasePruner, seed: int) -> tuple[bool, float]:
    """Return whether the best curve was stopped, and the share of the epochs that was run."""
    study, n_run, is_lost = optuna.create_study(pruner=pruner), 0, False
    for index in np.random.default_rng(seed).permutation(len(curves)):
        trial, state = study.ask(), optuna.trial.TrialState.COMPLETE
        for epoch, loss in enumerate(curves[index]):
            trial.report(loss, epoch)
            n_run += 1
            if epoch < N_EPOCHS - 1 and trial.should_prune():
                state = optuna.trial.TrialState.PRUNED
                is_lost |= index == curves.min(axis=1).argmin()
                break
        study.tell(trial, curves[index].min() if state.name == "COMPLETE" else None, state)
    return is_lost, n_run / curves.size


def main() -> None:
    args = runs.parser("schedules", __doc__, seeds=N_RUNS, first_seed=FIRST_SEED).parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    groups = [{"table": table, "schedule": name} for table in TABLES for name in SCHEDULES]
    jobs = [group | {"index": index} for group in groups for index in runs.seeds(args)]
    rows, lines = runs.complete(record, jobs, args), []
    first_seeds = sorted({row["index"] // N_RUNS * N_RUNS for row in rows})
    for first_seed, group in itertools.product(first_seeds, groups):
        own = [row for row in runs.select(rows, **group) if 0 <= row["index"] - first_seed < N_RUNS]
        curves, line = np.array([row["losses"] for row in own]), [first_seed, *group.values()]
        for pruner in PRUNERS.values():
            lost, shares = zip(*(play(curves, pruner(), s) for s in range(N_ORDERS)), strict=True)
            line.append(f"{sum(lost)} of {N_ORDERS}, in {np.mean(shares):.0%} of the epochs")
        lines.append(line)
    runs.print_table(["First seed", "Table", "Schedule", *PRUNERS], lines)


if __name__ == "__main__":
    main()
