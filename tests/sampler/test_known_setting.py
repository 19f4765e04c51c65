"""The search works outward from a given setting that proves good, and leaves one that does not."""

import numpy as np
import optuna
import pytest

from dmpsorh_tune import DMPSORHSampler

BEST = np.linspace(0.1, 0.9, 8)


def losses_from(start, seed):
    def objective(trial):
        x = [trial.suggest_float(f"x{i}", 0, 1) for i in range(len(BEST))]
        return np.log(1e-3 + np.square(x - BEST).sum())

    study = optuna.create_study(sampler=DMPSORHSampler(seed=seed))
    study.enqueue_trial({f"x{i}": value for i, value in enumerate(start)})
    study.optimize(objective, 20)
    return np.exp([trial.value for trial in study.trials])


@pytest.mark.parametrize("offset", [0.08, 0.03])
def test_a_good_setting_is_improved_within_twenty_trials(offset):
    runs = [losses_from(BEST + offset, seed) for seed in range(4)]
    assert all(losses.min() < losses[0] for losses in runs)
    assert np.median([losses.min() / losses[0] for losses in runs]) < 0.8


def test_a_poor_setting_is_left():
    assert all(losses_from(BEST[::-1], seed).min() < 0.2 for seed in range(3))
