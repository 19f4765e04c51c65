"""ZDT and DTLZ problems, and one real trade-off. Every objective is minimised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import optuna
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

N_VARIABLES = 6


@dataclass(frozen=True)
class Problem:
    """An objective, and the corner from which its hypervolume is measured."""

    objective: Callable[[optuna.Trial], Sequence[float]]
    reference: tuple[float, ...]


def _variables(trial: optuna.Trial, n_positions: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the variables that move along the front, and those that move away from it."""
    x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(N_VARIABLES)])
    return x[:n_positions], x[n_positions:]


def _zdt(shape: Callable[[float, float], float]) -> Problem:
    def objective(trial: optuna.Trial) -> list[float]:
        (f1,), rest = _variables(trial, 1)
        g = 1 + 9 * rest.mean()
        return [f1, g * shape(f1, f1 / g)]

    return Problem(objective, (1.1, 4.0))


def _sphere(angles: np.ndarray, radius: float) -> list[float]:
    cos, sin = np.cos(angles * np.pi / 2), np.sin(angles * np.pi / 2)
    return [radius * cos[0] * cos[1], radius * cos[0] * sin[1], radius * sin[0]]


def _dtlz1(trial: optuna.Trial) -> list[float]:
    (a, b), rest = _variables(trial, 2)
    g = 100 * np.sum(1 + (rest - 0.5) ** 2 - np.cos(20 * np.pi * (rest - 0.5)))
    return [(1 + g) / 2 * share for share in (a * b, a * (1 - b), 1 - a)]


def _dtlz2(trial: optuna.Trial) -> list[float]:
    angles, rest = _variables(trial, 2)
    return _sphere(angles, 1 + np.sum((rest - 0.5) ** 2))


def _dtlz5(trial: optuna.Trial) -> list[float]:
    (a, b), rest = _variables(trial, 2)
    g = np.sum((rest - 0.5) ** 2)
    return _sphere(np.array([a, (1 + 2 * g * b) / (2 + 2 * g)]), 1 + g)


def _dtlz7(trial: optuna.Trial) -> list[float]:
    f, rest = _variables(trial, 2)
    g = 1 + 9 * rest.mean()
    return [*f, 3 * (1 + g) - np.sum(f * (1 + np.sin(3 * np.pi * f)))]


@cache
def _digits() -> list[np.ndarray]:
    return train_test_split(*load_digits(return_X_y=True), train_size=0.5, random_state=0)


def _forest(trial: optuna.Trial) -> list[float]:
    """A forest's error on digits, against the base-10 logarithm of its number of nodes."""
    X_train, X_valid, y_train, y_valid = _digits()
    forest = RandomForestClassifier(
        n_estimators=trial.suggest_int("n_estimators", 1, 40, log=True),
        max_leaf_nodes=trial.suggest_int("max_leaf_nodes", 4, 256, log=True),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 32, log=True),
        max_features=trial.suggest_float("max_features", 0.02, 1, log=True),
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        random_state=0,
    ).fit(X_train, y_train)
    nodes = sum(tree.tree_.node_count for tree in forest.estimators_)
    return [1 - forest.score(X_valid, y_valid), np.log10(nodes)]


PROBLEMS = {
    "ZDT1": _zdt(lambda f1, share: 1 - np.sqrt(share)),
    "ZDT2": _zdt(lambda f1, share: 1 - share**2),
    "ZDT3": _zdt(lambda f1, share: 1 - np.sqrt(share) - share * np.sin(10 * np.pi * f1)),
    "DTLZ1": Problem(_dtlz1, (100.0, 100.0, 100.0)),
    "DTLZ2": Problem(_dtlz2, (1.1, 1.1, 1.1)),
    "DTLZ5": Problem(_dtlz5, (1.1, 1.1, 1.1)),
    "DTLZ7": Problem(_dtlz7, (1.1, 1.1, 12.0)),
    "forest": Problem(_forest, (0.5, 4.5)),
}
