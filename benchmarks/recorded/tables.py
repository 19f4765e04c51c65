"""Public tables of trainings, each of which answers a trial with its nearest recorded run.

Forecasters and boosters: Salinas, Shen and Perrone, 2020, at 31cdb2f (Apache-2.0) of
github.com/geoalgo/A-Quantile-based-Approach-for-Hyperparameter-Transfer-Learning.
Transformers for translation: Zhang and Duh, 2024, at 7bd0a40 (MIT) of github.com/Este1le/hpo_nmt.
"""

import functools
from pathlib import Path

import numpy as np
import optuna
import pandas as pd

QUANTILE_REPOSITORY = "A-Quantile-based-Approach-for-Hyperparameter-Transfer-Learning"
QUANTILE_FOLDER = f"{QUANTILE_REPOSITORY}/src/blackbox/offline_evaluations"
TRANSLATION_FILE = "hpo_nmt/lc_datasets/nmtlc.pkl"
LOSS_COLUMNS = {"DeepAR": "metric_CRPS", "XGBoost": "metric_error"}
FORECASTS = ("electricity", "m4-Daily", "m4-Monthly", "m4-Weekly", "solar", "wiki-rolling")
CLASSIFICATIONS = ("a6a", "german.numer", "ijcnn1", "skin_nonskin", "svmguide1")
#: Tasks that give only a final loss, and tasks that give a learning curve.
FINAL_LOSSES = [f"DeepAR/{name}" for name in FORECASTS] + [f"XGBoost/{n}" for n in CLASSIFICATIONS]
CURVES = ["finetune/fr-en", "scratch/en-ja", "scratch/so-en", "scratch/zh-en"]
MAX_LEVELS = 20  # a parameter with more values is searched as a range


class Table:
    """The settings of a task's trainings, and the losses that each reported."""

    def __init__(self, settings: pd.DataFrame, curves: list[list[float]]) -> None:
        self._curves = curves
        levels = {name: sorted(set(column)) for name, column in settings.items()}
        self._levels = {name: values for name, values in levels.items() if len(values) > 1}
        self._is_choice = np.array([isinstance(v[0], str) for v in self._levels.values()])
        self._points = np.column_stack(
            [[self._position(name, value) for value in settings[name]] for name in self._levels]
        )
        losses = list(map(min, curves))
        self.best, self.median = min(losses), float(np.median(losses))
        self.mean_length = float(np.mean(list(map(len, curves))))

    def curve(self, trial: optuna.Trial, rng: np.random.Generator) -> list[float]:
        """Ask a trial for a setting, and return the losses of the nearest training."""
        point = [self._position(name, self._suggest(trial, name)) for name in self._levels]
        gaps = np.where(self._is_choice, self._points != point, self._points - point)
        distances = np.square(gaps).sum(axis=1)
        # Some settings were trained twice.
        return self._curves[rng.choice(np.flatnonzero(np.isclose(distances, distances.min())))]

    def _suggest(self, trial: optuna.Trial, name: str) -> float | str:
        levels = self._levels[name]
        if isinstance(levels[0], str):
            return trial.suggest_categorical(name, levels)
        if len(levels) > MAX_LEVELS:
            return trial.suggest_float(name, levels[0], levels[-1])
        return levels[trial.suggest_int(name, 0, len(levels) - 1)]

    def _position(self, name: str, value: float | str) -> float:
        levels = self._levels[name]
        if len(levels) > MAX_LEVELS:
            return (value - levels[0]) / (levels[-1] - levels[0])
        return levels.index(value) / (len(levels) - 1)


@functools.cache
def load(task: str, clones: Path) -> Table:
    """Read a task from the folder that holds clones of both repositories."""
    kind, name = task.split("/")
    if kind in LOSS_COLUMNS:
        rows = pd.read_csv(clones / QUANTILE_FOLDER / f"{kind}.csv.zip").query("task == @name")
        return Table(rows.filter(regex="^hp_"), rows[[LOSS_COLUMNS[kind]]].to_numpy().tolist())
    runs = [
        run
        for run in pd.read_pickle(clones / TRANSLATION_FILE)
        if (run["task"], "{src}-{trg}".format(**run)) == (kind, name)
    ]
    settings = pd.DataFrame([run["hyperparams"] for run in runs]).drop(columns="dataset_size")
    if kind == "finetune":  # the choice of a pretrained model fixes its shape and vocabulary
        models = [
            "{}-{model_size}x{num_layers}".format(r["basemodel"], **r["hyperparams"]) for r in runs
        ]
        settings = settings[["initial_lr", "batch_size", "r"]].assign(model=models)
    return Table(settings, [run["perplexity_curve"] for run in runs])
