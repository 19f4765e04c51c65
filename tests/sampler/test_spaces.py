import math

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

from dmpsorh_tune import DMPSORHSampler
from tests.sampler.studies import (
    against_random,
    bowl,
    make_study,
    mixed,
    n_distinct,
    run,
    settings,
    values_of,
)


def test_it_finds_better_settings_than_random_search(strategy):
    assert against_random(mixed, strategy, 60) < 0.5


def test_a_log_integer_starts_low_half_the_time(strategy):
    def objective(trial):
        return trial.suggest_int("n", 1, 1024, log=True)

    starts = [values_of(run(objective, strategy, 4, seed=seed), "n") for seed in range(75)]
    assert 0.45 < np.mean(np.concatenate(starts) < 32) < 0.62


@pytest.mark.parametrize(("direction", "end"), [("minimize", 1), ("maximize", 1024)])
def test_a_log_integer_reaches_both_ends(strategy, direction, end):
    study = run(lambda t: t.suggest_int("n", 1, 1024, log=True), strategy, direction=direction)
    assert study.best_params == {"n": end}


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_values_at_the_edge_stay_in_range_and_on_their_step(strategy, direction, monkeypatch):
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-5, 0.3, log=True)
        share = trial.suggest_float("share", 0.1, 0.7, step=0.1)
        return math.log(rate) + 10 * share + trial.suggest_int("n", 3, 23, step=5)

    study = run(objective, strategy, 1, direction=direction)
    # Optuna silently asks again for any value that is out of range by a rounding error.
    monkeypatch.setattr(DMPSORHSampler, "sample_independent", pytest.fail)
    study.optimize(objective, 79)
    assert set(values_of(study, "share")) <= {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert set(values_of(study, "n")) <= {3, 8, 13, 18, 23}
    assert all(1e-5 <= rate <= 0.3 for rate in values_of(study, "rate"))
    edge = (1e-5, 0.1, 3) if direction == "minimize" else (0.3, 0.7, 23)
    assert tuple(study.best_params.values()) == edge
    assert [type(value) for value in study.best_params.values()] == [float, float, int]


def test_a_small_space_is_used_up_before_any_repeat(strategy):
    def objective(trial):
        return trial.suggest_int("n", 1, 4) + len(trial.suggest_categorical("s", ["", "a", "bb"]))

    study = run(objective, strategy, 100)
    assert n_distinct(study.trials[:12]) == 12
    assert len(study.trials) == 100


def test_a_small_conditional_space_is_used_up(strategy):
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b", "c"])
        return trial.suggest_int(kind, 1, 4) + ord(kind)

    assert n_distinct(run(objective, strategy, 12).trials) == 12


def test_a_parameter_of_one_branch_is_optimised(strategy):
    def objective(trial):
        if trial.suggest_categorical("model", ["tree", "svm"]) == "tree":
            return 1 + trial.suggest_int("depth", 1, 30) / 30
        c = trial.suggest_float("C", 1e-4, 1e4, log=True)
        return math.log10(c / 50) ** 2 / 10 + (trial.suggest_float("nu", 0, 1) - 0.2) ** 2

    assert against_random(objective, strategy, 60) < 0.2


def test_the_widths_of_a_variable_number_of_layers_are_optimised(strategy):
    def objective(trial):
        n = trial.suggest_int("layers", 1, 4)
        widths = [trial.suggest_int(f"width{i}", 4, 512, log=True) for i in range(n)]
        return abs(n - 3) + sum(math.log(w / 2 ** (7 - i)) ** 2 for i, w in enumerate(widths)) / 10

    assert against_random(objective, strategy, 80) < 0.5


def test_a_range_that_depends_on_another_parameter_is_respected(strategy):
    def objective(trial):
        low = trial.suggest_float("low", 0, 1)
        return (low - 0.6) ** 2 + (trial.suggest_float("high", low, low + 0.5) - 0.9) ** 2

    study = run(objective, strategy, 60)
    assert all(p["low"] <= p["high"] <= p["low"] + 0.5 for p in settings(study))
    assert study.best_value < 2e-3


def test_a_range_that_narrows_is_respected_and_searched(strategy):
    study = run(bowl, strategy, 20)

    def narrowed(trial):
        x, y = trial.suggest_float("x", 0.5, 0.9), trial.suggest_float("y", 0, 1)
        return (x - 0.3) ** 2 + (y - 0.7) ** 2

    study.optimize(narrowed, 40)
    assert all(0.5 <= x <= 0.9 for x in values_of(study, "x")[20:])
    assert min(trial.value for trial in study.trials[20:]) < 0.2**2 + 2e-3


def test_a_parameter_that_is_added_later_is_optimised(strategy):
    study = run(bowl, strategy, 15)
    study.optimize(lambda t: bowl(t) + (t.suggest_float("z", 0, 1) - 0.9) ** 2 - 0.1, 55)
    assert study.best_value < -0.09


def test_a_parameter_that_is_dropped_causes_no_repeats(strategy):
    study = run(lambda t: t.suggest_int("n", 1, 40) + t.suggest_float("old", 0, 1), strategy, 10)
    study.optimize(lambda t: t.suggest_int("n", 1, 40), 25)
    assert n_distinct(study.trials[15:]) == 20


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_the_rest_is_optimised_for_a_partially_fixed_value(strategy):
    def objective(trial):
        return (trial.suggest_float("x", 0, 1) - trial.suggest_float("y", 0, 1)) ** 2

    study = run(objective, strategy, 12)
    study.sampler = optuna.samplers.PartialFixedSampler({"y": 0.85}, study.sampler)
    study.optimize(objective, 40)
    assert set(values_of(study, "y")[12:]) == {0.85}
    assert min(trial.value for trial in study.trials[12:]) < 1e-3


def test_too_many_parameters_are_refused_within_the_first_trial():
    with pytest.raises(ValueError, match="the limit is 1000"):
        make_study().ask({f"x{i}": FloatDistribution(0, 1) for i in range(1001)})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"strategy": "fast"}, ValueError, "strategy must be one of"),
        ({"seed": -1}, ValueError, "seed must be an integer of at least 0"),
        ({"seed": 1.5}, TypeError, "seed must be an integer"),
        ({"n_trials": 0}, ValueError, "n_trials must be an integer of at least 1"),
        ({"n_startup_trials": -1}, ValueError, "n_startup_trials must be"),
        ({"swarm": {"n_particles": 5}}, TypeError, r"SwarmConfig\(n_particles=10\)"),
    ],
)
def test_a_bad_argument_is_refused_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        DMPSORHSampler(**arguments)
