"""A small convolutional network on images of digits, beside an Optuna script in the same time."""

import warnings

import numpy as np
import skorch
import torch
from optuna.distributions import FloatDistribution as Float
from optuna.distributions import IntDistribution as Int
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from torch import nn

from benchmarks import runs
from benchmarks.equal_time.tasks import Task
from benchmarks.equal_time.tuners import TUNERS

SECONDS = 10
NAMES = ("untuned", "optuna", "ensemble")
SPACE = {
    "model__lr": Float(1e-3, 3e-2, log=True),
    "model__batch_size": Int(32, 256, log=True),
    "model__module__channels": Int(8, 32, log=True),
}


def convolutions(channels: int) -> nn.Module:
    first, second = nn.Conv2d(1, channels, 3), nn.Conv2d(channels, channels, 3)
    last = nn.Linear(16 * channels, 10)
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), nn.Flatten(), last)


def run(tuner: str, seed: int) -> runs.Row:
    """Return the log loss on unseen images."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    digits = load_digits()
    images = (digits.images[:, None] / 16).astype(np.float32)
    X, X_test, y, y_test = train_test_split(images, digits.target, random_state=seed)
    network = skorch.NeuralNetClassifier(
        convolutions,
        module__channels=16,
        criterion=nn.CrossEntropyLoss,
        optimizer=torch.optim.AdamW,
        iterator_train__shuffle=True,
        train_split=None,
        verbose=0,
    )
    model = Pipeline([("same", FunctionTransformer()), ("model", network)])
    task = Task("skorch", model, False, (X, y), (X_test, y_test), SPACE)
    with warnings.catch_warnings(action="ignore"):
        return {"loss": task.loss(TUNERS[tuner](task, SECONDS, seed), X_test, y_test)}


if __name__ == "__main__":
    args = runs.parser("images", __doc__, seeds=2, first_seed=0).parse_args()
    rows = runs.complete(
        run, [{"tuner": n, "seed": s} for s in runs.seeds(args) for n in NAMES], args
    )
    lines = [
        [n, runs.spread(runs.select(rows, tuner=n), lambda row: row["loss"], 3)] for n in NAMES
    ]
    runs.print_table(["Tuner", "Log loss"], lines)
