"""Small studies that the sampler's tests share."""

import numpy as np
import optuna

from dmpsorh_tune import DMPSORHSampler


def bowl(trial):
    x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
    return (x - 0.3) ** 2 + (y - 0.7) ** 2


def mixed(trial):
    """Every kind of parameter, and one that exists in a single branch."""
    loss = bowl(trial) + abs(np.log(trial.suggest_int("n", 1, 100, log=True) / 20)) / 10
    if trial.suggest_categorical("kind", ["plain", "tuned", None]) == "tuned":
        return loss + (trial.suggest_float("knob", 0, 1, step=0.05) - 0.8) ** 2
    return loss + 0.2


def make_study(strategy="guided", *, seed=0, sampler=None, **options):
    sampler = DMPSORHSampler(seed=seed, strategy=strategy, **(sampler or {}))
    return optuna.create_study(sampler=sampler, **options)


def run(objective, strategy="guided", n_trials=40, **options):
    study = make_study(strategy, **options)
    study.optimize(objective, n_trials, catch=(ArithmeticError,))
    return study


def settings(study):
    return [trial.params for trial in study.trials]


def values_of(study, name):
    return np.array([params[name] for params in settings(study) if name in params])


def n_distinct(trials):
    return len({tuple(sorted(trial.params.items())) for trial in trials})


def against_random(
    objective, strategy, n_trials, measure=lambda study: study.best_value, **options
):
    """Return the median of `measure` over five seeds, as a share of random search's."""
    mine, random = [], []
    for seed in range(5):
        mine.append(measure(run(objective, strategy, n_trials, seed=seed, **options)))
        study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed), **options)
        study.optimize(objective, n_trials, catch=(ArithmeticError,))
        random.append(measure(study))
    return np.median(mine) / np.median(random)
