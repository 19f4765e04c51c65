"""A sampler that knows its time learns from the trials' stamps what a setting costs."""

import math
from datetime import datetime, timedelta

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution

from dmpsorh_tune import DMPSORHSampler

SPACE = {"size": FloatDistribution(1, 100, log=True), "x": FloatDistribution(0, 1)}
START = datetime(2020, 1, 1)


def add(study, size, x, start, seconds):
    trial = optuna.trial.create_trial(
        params={"size": size, "x": x}, distributions=SPACE, value=(x - 0.3) ** 2
    )
    trial.datetime_start = START + timedelta(seconds=start)
    trial.datetime_complete = trial.datetime_start + timedelta(seconds=seconds)
    study.add_trial(trial)


def next_sizes(time_budget, *, pause=0.0, cost=1.0, n_trials=4):
    """Return the next size that each of some seeds proposes, after trials that took their size."""
    sizes = []
    for seed in range(12):
        study = optuna.create_study(sampler=DMPSORHSampler(seed=seed, time_budget=time_budget))
        now, rng = 0.0, np.random.default_rng(seed)
        for size in np.geomspace(2, 50, n_trials):
            add(study, size, rng.random(), now, cost * size)
            now += cost * size + pause
        sizes.append(study.ask(SPACE).params["size"])
    return sizes


@pytest.mark.parametrize("n_trials", [4, 9], ids=["at the start", "later"])
def test_with_most_of_the_time_left_it_prefers_cheap_settings(n_trials):
    timed, blind = (np.log(next_sizes(budget, n_trials=n_trials)).mean() for budget in (1e4, None))
    assert timed < blind - math.log(1.5)


@pytest.mark.parametrize(("n_trials", "power"), [(1, 1), (5, -1)], ids=["rounds", "batch size"])
def test_a_large_count_is_taken_to_cost_more_until_the_times_say_otherwise(n_trials, power):
    space, counts = {"n": IntDistribution(1, 10_000, log=True), "x": SPACE["x"]}, []
    for seed in range(12):
        study = optuna.create_study(sampler=DMPSORHSampler(seed=seed, time_budget=1e7))
        for n in [100, 10, 1000, 30, 300][:n_trials]:
            params = {"n": n, "x": 0.5}
            trial = optuna.trial.create_trial(params=params, distributions=space, value=0)
            trial.datetime_start = START
            trial.datetime_complete = START + timedelta(seconds=1000 * n**power)
            study.add_trial(trial)
        counts.append(study.ask(space).params["n"])
    assert power * np.log(np.median(counts) / 100) < -math.log(4)


@pytest.mark.parametrize("seed", range(3))
def test_it_begins_no_trial_that_would_end_long_after_the_budget(seed):
    """A larger size is always better, and the largest would take ten budgets."""
    study = optuna.create_study(sampler=DMPSORHSampler(seed=seed, time_budget=100))
    space, spent = {"size": FloatDistribution(1, 1000, log=True)}, 0.0
    for size in (1, 2, 4, 8, 16, 32):
        trial = optuna.trial.create_trial(params={"size": size}, distributions=space, value=-size)
        trial.datetime_start = START + timedelta(seconds=spent)
        trial.datetime_complete = START + timedelta(seconds=(spent := spent + size))
        study.add_trial(trial)
    assert 100 <= spent + study.ask(space).params["size"] <= 110


def test_cost_does_not_count_once_the_time_is_spent():
    assert next_sizes(10) == next_sizes(None)


def test_a_pause_does_not_use_up_the_time():
    assert next_sizes(1e3, pause=86_400) == pytest.approx(next_sizes(timedelta(seconds=1e3)))


def test_trials_without_a_duration_tell_no_cost():
    assert next_sizes(1e3, cost=0) == next_sizes(None)


@pytest.mark.parametrize("bad", [0, -1, "1h", math.nan])
def test_a_bad_budget_is_refused(bad):
    with pytest.raises(ValueError, match="time_budget"):
        DMPSORHSampler(time_budget=bad)
