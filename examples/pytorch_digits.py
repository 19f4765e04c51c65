"""Tune a PyTorch network on digits, pruning by epoch. Run it again and the study carries on."""

import argparse
from functools import partial

import optuna
import torch
from optuna.trial import TrialState
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from torch import nn

from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

torch.set_num_threads(1)  # faster for a network this small
images, labels = load_digits(return_X_y=True)
parts = train_test_split(images.astype("float32") / 16, labels, stratify=labels, random_state=0)
X_train, X_valid, y_train, y_valid = map(torch.from_numpy, parts)


def make_network(trial: optuna.Trial) -> nn.Module:
    dropout = trial.suggest_float("dropout", 0.0, 0.6)
    layers, n_inputs = [], X_train.shape[1]
    for index in range(trial.suggest_int("n_layers", 1, 3)):
        width = trial.suggest_int(f"width_{index}", 16, 256, log=True)
        layers += [nn.Linear(n_inputs, width), nn.ReLU(), nn.Dropout(dropout)]
        n_inputs = width
    return nn.Sequential(*layers, nn.Linear(n_inputs, 10))


def make_optimiser(trial: optuna.Trial, network: nn.Module) -> torch.optim.Optimizer:
    shared = {
        "lr": trial.suggest_float("lr", 1e-4, 1.0, log=True),
        "weight_decay": trial.suggest_float("weight_decay", 1e-6, 1e-1, log=True),
    }
    if trial.suggest_categorical("optimiser", ["AdamW", "SGD"]) == "SGD":
        momentum = trial.suggest_float("momentum", 0.0, 0.99)
        return torch.optim.SGD(network.parameters(), momentum=momentum, **shared)
    beta1 = trial.suggest_float("beta1", 0.5, 0.99)
    return torch.optim.AdamW(network.parameters(), betas=(beta1, 0.999), **shared)


def objective(trial: optuna.Trial, n_epochs: int) -> float:
    """Train a network, and return its cross-entropy on the validation split."""
    torch.manual_seed(0)
    network = make_network(trial)
    optimiser = make_optimiser(trial, network)
    batch_size = trial.suggest_int("batch_size", 16, 256, log=True)
    for epoch in range(n_epochs):
        network.train()
        for rows in torch.randperm(len(X_train)).split(batch_size):
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(X_train[rows]), y_train[rows]).backward()
            optimiser.step()
        network.eval()
        with torch.no_grad():
            loss = nn.functional.cross_entropy(network(X_valid), y_valid).item()
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=80, help="in all, earlier runs included")
    parser.add_argument("--epochs", type=int, default=20)
    args = parser.parse_args()
    study = optuna.create_study(
        study_name=f"digits-{args.epochs}-epochs",
        storage="sqlite:///digits.db",
        load_if_exists=True,
        sampler=DMPSORHSampler(seed=0),
        pruner=DMPSORHPruner(),
    )
    done = len(study.get_trials(states=[TrialState.COMPLETE, TrialState.PRUNED]))
    study.optimize(partial(objective, n_epochs=args.epochs), n_trials=max(args.trials - done, 0))
    print(f"Validation loss {study.best_value:.4f} with {study.best_params}")
