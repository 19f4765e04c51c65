"""How often a pruner stops the best of 50 real trainings, and how many epochs it runs.

The curves are of small networks on scikit-learn's digits and on Friedman's first function, trained
under three learning-rate schedules, or pretrained and then fine-tuned until they overfit. They are
recorded once, and then played to each pruner in random orders.
"""

import copy
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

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
FINE_TUNING = "fine-tuning"
N_TRAIN, N_PRETRAIN, N_FINE_TUNE = 1200, 1000, 200  # rows. Those after N_TRAIN are for validation
#: Learning rates at which most runs are best after a few epochs, and then overfit.
FINE_TUNING_RATES = {"digits": (5e-5, 5e-3), "friedman": (1e-3, 1e-2)}
NOISY_SHARE = 0.2  # of the fine-tuning rows, which get another row's label


@functools.cache
def load(table: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a table's scaled and shuffled rows."""
    if table == "digits":
        X, y = load_digits(return_X_y=True)
    else:
        X, y = make_friedman1(1800, noise=1, random_state=0)
        y = scale(y)
    order = np.random.default_rng(0).permutation(len(y))
    return scale(X)[order].astype(np.float32), y[order]


def new_network(table: str, seed: int, **params: Any) -> Any:
    """Return an untrained network that suits the table."""
    kind = MLPClassifier if table == "digits" else MLPRegressor
    return kind(random_state=np.random.RandomState(seed), **params)


def train_epoch(network: Any, table: str, X_train: np.ndarray, y_train: np.ndarray) -> float:
    """Train for one epoch, and return the validation loss."""
    X, y = (column[N_TRAIN:] for column in load(table))
    if table == "digits":
        network.partial_fit(X_train, y_train, classes=range(10))
        return log_loss(y, network.predict_proba(X))
    return mean_squared_error(y, network.partial_fit(X_train, y_train).predict(X))


@functools.cache
def pretrained(table: str) -> Any:
    """Return a network trained on a related task, which lacks every second feature."""
    X, y = (column[:N_PRETRAIN] for column in load(table))
    network = new_network(table, 0, hidden_layer_sizes=(96, 96), batch_size=64)
    for _ in range(N_EPOCHS):
        train_epoch(network, table, X * (np.arange(X.shape[1], dtype=X.dtype) % 2), y)
    del network._optimizer  # so that fine-tuning makes its own
    return network


def fine_tune(table: str, index: int) -> list[float]:
    """Return the curve of one random setting, from the pretrained network, on few noisy rows."""
    X, y = (column[N_PRETRAIN : N_PRETRAIN + N_FINE_TUNE].copy() for column in load(table))
    n_noisy = int(NOISY_SHARE * N_FINE_TUNE)
    y[:n_noisy] = np.roll(y[:n_noisy], 1)
    rng = np.random.default_rng(index)
    lowest, highest = FINE_TUNING_RATES[table]
    rate, alpha, batch = np.exp(rng.uniform(*np.log([[lowest, 1e-5, 16], [highest, 0.1, 64]])))
    network = copy.deepcopy(pretrained(table))
    network.set_params(learning_rate_init=rate, alpha=alpha, batch_size=int(batch))
    return [train_epoch(network, table, X, y) for _ in range(N_EPOCHS)]


def train_from_scratch(table: str, schedule: Callable[[float], float], index: int) -> list[float]:
    """Return the curve of one random setting under a learning-rate schedule."""
    X, y = (column[:N_TRAIN] for column in load(table))
    rate, alpha, width, batch = np.exp(
        np.random.default_rng(index).uniform(*np.log([[1e-4, 1e-5, 16, 32], [0.1, 1, 96, 256]]))
    )
    network = new_network(
        table,
        index,
        hidden_layer_sizes=(int(width),) * 2,
        alpha=alpha,
        batch_size=int(batch),
        learning_rate_init=rate * schedule(0.5 / N_EPOCHS),
    )
    losses = []
    for epoch in range(N_EPOCHS):
        if epoch:
            network._optimizer.learning_rate_init = rate * schedule((epoch + 0.5) / N_EPOCHS)
        losses.append(train_epoch(network, table, X, y))
    return losses


def record(table: str, schedule: str, index: int) -> runs.Row:
    """Return the validation loss after each epoch of one random setting."""
    if schedule == FINE_TUNING:
        losses = fine_tune(table, index)
    else:
        losses = train_from_scratch(table, SCHEDULES[schedule], index)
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
    groups = [
        {"table": table, "schedule": name} for table in TABLES for name in [*SCHEDULES, FINE_TUNING]
    ]
    jobs = [group | {"index": index} for group in groups for index in runs.seeds(args)]
    rows, lines = runs.complete(record, jobs, args), []
    first_seeds = sorted({row["index"] // N_RUNS * N_RUNS for row in rows})
    for first_seed, group in itertools.product(first_seeds, groups):
        own = [row for row in runs.select(rows, **group) if 0 <= row["index"] - first_seed < N_RUNS]
        if not own:
            continue
        curves, line = np.array([row["losses"] for row in own]), [first_seed, *group.values()]
        for pruner in PRUNERS.values():
            lost, shares = zip(*(play(curves, pruner(), s) for s in range(N_ORDERS)), strict=True)
            line.append(f"{sum(lost)} of {N_ORDERS}, in {np.mean(shares):.0%} of the epochs")
        lines.append(line)
    runs.print_table(["First seed", "Table", "Schedule", *PRUNERS], lines)


if __name__ == "__main__":
    main()
