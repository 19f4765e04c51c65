"""Tune a small convolutional network on images of digits, in a few seconds."""

import argparse

import numpy as np
import torch
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from skorch import NeuralNetClassifier
from torch import nn

from dmpsorh_tune import DMPSORHSearchCV


class Convolutions(nn.Sequential):
    def __init__(self, channels: int = 16, dropout: float = 0.1) -> None:
        super().__init__(
            nn.Conv2d(1, channels, 3, padding=1),
            nn.ReLU(),
            nn.Conv2d(channels, channels, 3, stride=2, padding=1),
            nn.ReLU(),
            nn.Flatten(),
            nn.Dropout(dropout),
            nn.Linear(16 * channels, 10),
        )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=10)
args = parser.parse_args()

digits = load_digits()
images = (digits.images[:, None] / 16).astype(np.float32)
X, X_test, y, y_test = train_test_split(images, digits.target, random_state=0)
network = NeuralNetClassifier(
    Convolutions,
    criterion=nn.CrossEntropyLoss,
    optimizer=torch.optim.AdamW,
    iterator_train__shuffle=True,
    train_split=None,
    verbose=0,
)
space = {
    "lr": (1e-3, 3e-2, "log"),
    "batch_size": (32, 256, "log"),
    "module__channels": (8, 32, "log"),
    "module__dropout": (0.0, 0.5),
}
search = DMPSORHSearchCV(network, space, time_budget=args.seconds, scoring="neg_log_loss")
print(search.fit(X, y).summary())
for name, model in [("Untuned", clone(network).fit(X, y)), ("Tuned", search)]:
    print(f"{name}: {np.mean(model.predict(X_test) == y_test):.1%} of unseen images are right")
