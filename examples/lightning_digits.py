"""Tune a Lightning network on digits, pruned through optuna-integration's callback."""

import logging

import lightning
import optuna
import torch
from optuna.trial import TrialState
from optuna_integration import PyTorchLightningPruningCallback
from sklearn.datasets import load_digits
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)
torch.set_num_threads(1)  # faster for a network this small
images, labels = map(torch.from_numpy, load_digits(return_X_y=True))
train = TensorDataset(images[:1200].float() / 16, labels[:1200])
valid = TensorDataset(images[1200:].float() / 16, labels[1200:])


class Network(lightning.LightningModule):
    def __init__(self, width: int, rate: float) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(64, width), nn.ReLU(), nn.Linear(width, 10))
        self.rate = rate

    def training_step(self, batch: list[torch.Tensor]) -> torch.Tensor:
        return nn.functional.cross_entropy(self.layers(batch[0]), batch[1])

    def validation_step(self, batch: list[torch.Tensor]) -> None:
        self.log("loss", self.training_step(batch))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), self.rate)


def objective(trial: optuna.Trial) -> float:
    torch.manual_seed(0)
    width = trial.suggest_int("width", 8, 128, log=True)
    network = Network(width, trial.suggest_float("rate", 1e-5, 1.0, log=True))
    trainer = lightning.Trainer(
        max_epochs=10,
        callbacks=[PyTorchLightningPruningCallback(trial, monitor="loss")],
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    trainer.fit(network, DataLoader(train, 128, shuffle=True), DataLoader(valid, len(valid)))
    return trainer.callback_metrics["loss"].item()


study = optuna.create_study(sampler=DMPSORHSampler(seed=0), pruner=DMPSORHPruner())
study.optimize(objective, n_trials=10)
n_pruned = len(study.get_trials(states=[TrialState.PRUNED]))
assert n_pruned > 0, "the callback should have stopped the hopeless learning rates"
print(f"Validation loss {study.best_value:.3f} with {study.best_params}, {n_pruned} trials pruned")
