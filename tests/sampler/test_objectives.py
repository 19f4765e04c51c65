"""Studies with several objectives."""

import math

import numpy as np
import optuna
import pytest

from tests.sampler.studies import against_random, run

TWO = {"directions": ["minimize", "maximize"]}


def trade_off(trial):
    """Its front is the line from (0, -1) to (1, 0), reached where the other parameters are 0.3."""
    x = trial.suggest_float("x", 0, 1)
    excess = sum(abs(trial.suggest_float(name, 0, 1) - 0.3) for name in "abc")
    return x + excess, x - 1 - excess


def distance_to_front(study):
    """Return the mean distance from points of the true front to the nearest that was found."""
    found = np.array([t.values for t in study.trials if t.values and np.isfinite(t.values).all()])
    front = np.linspace([0, -1], [1, 0], 21)
    return np.linalg.norm(front[:, None] - found, axis=2).min(axis=1).mean()


def test_it_covers_the_front_better_than_random_search(strategy):
    assert against_random(trade_off, strategy, 60, distance_to_front, **TWO) < 0.75


@pytest.mark.filterwarnings("ignore:The value nan")
def test_pruned_failed_and_infinite_trials_do_not_break_it(strategy):
    def objective(trial):
        values = trade_off(trial)
        if trial.params["a"] > 0.8:
            raise optuna.TrialPruned
        if trial.params["b"] > 0.8:
            return math.nan, 0.0
        return (math.inf, values[1]) if trial.params["c"] > 0.8 else values

    assert against_random(objective, strategy, 60, distance_to_front, **TWO) < 0.75


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5")
def test_constraints_steer_it(strategy):
    def objective(trial):
        values = trade_off(trial)
        trial.set_constraint("x", trial.params["x"] - 0.25)
        return values

    late = run(objective, strategy, 60, **TWO).trials[20:]
    assert np.mean([trial.params["x"] <= 0.25 for trial in late]) > 0.6
