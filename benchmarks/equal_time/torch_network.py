"""A plain skorch network, and the ranges that its user would search."""

from itertools import pairwise
from typing import Any

import skorch
import torch
from optuna.distributions import FloatDistribution as Float
from optuna.distributions import IntDistribution as Int

SPACE = {
    "model__lr": Float(1e-4, 0.03, log=True),
    "model__batch_size": Int(32, 1024, log=True),
    "model__optimizer__weight_decay": Float(1e-5, 0.3, log=True),
    "model__module__width": Int(32, 512, log=True),
    "model__module__depth": Int(1, 4),
    "model__module__dropout": Float(0, 0.4),
}


class Perceptron(torch.nn.Sequential):
    """Equally wide layers with dropout."""

    def __init__(self, n_in: int, n_out: int, width: int, depth: int, dropout: float) -> None:
        super().__init__()
        for sizes in pairwise([n_in, *[width] * depth]):
            self.extend([torch.nn.Linear(*sizes), torch.nn.ReLU(), torch.nn.Dropout(dropout)])
        self.append(torch.nn.Linear(width, n_out))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return super().forward(rows.float()).squeeze(-1)


def network(n_in: int, n_classes: int | None) -> Any:
    """Return a classifier, or without classes a regressor."""
    torch.set_num_threads(1)
    torch.manual_seed(0)
    shape = {"n_in": n_in, "n_out": n_classes or 1, "width": 128, "depth": 2, "dropout": 0.1}
    return (skorch.NeuralNetClassifier if n_classes else skorch.NeuralNetRegressor)(
        Perceptron,
        criterion=torch.nn.CrossEntropyLoss if n_classes else torch.nn.MSELoss,
        optimizer=torch.optim.AdamW,
        optimizer__weight_decay=0.01,
        lr=1e-3,
        iterator_train__shuffle=True,
        train_split=None,
        verbose=0,
        **{f"module__{name}": value for name, value in shape.items()},
    )
