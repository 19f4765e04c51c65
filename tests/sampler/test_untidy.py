"""Objectives that cannot follow a plan, or whose parameters come and go."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState, create_trial

from dmpsorh_tune import DMPSORHSampler
from tests.sampler.studies import bowl, make_study, mixed, n_distinct, run, settings, values_of

pytestmark = pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore:Fixed parameter"
)


def grid(low, high):
    def objective(trial):
        width = trial.suggest_int("width", 1, 30)
        return width / 10 + (trial.suggest_int("depth", low, high) - 12) ** 2

    return objective


@pytest.mark.parametrize("step", [1, 2])
def test_a_dependent_range_is_used_up_without_repeats(strategy, step):
    def objective(trial):
        a = trial.suggest_int("a", 0, 6)
        return a - trial.suggest_int("b", 0, a * step, step=step) / 3

    assert n_distinct(run(objective, strategy, 28).trials) >= 27


def test_an_optimum_at_the_end_of_a_dependent_range_is_found():
    def objective(trial):
        a = trial.suggest_float("a", 0, 1)
        return a * a - trial.suggest_float("b", 0, a)

    assert run(objective).best_value == pytest.approx(-0.25, abs=1e-3)


def test_a_range_narrowed_to_one_value_and_widened_again_is_followed(strategy):
    study = run(grid(1, 9), strategy, 12)
    study.optimize(grid(7, 7), 15)
    assert n_distinct(study.trials[13:]) == 14
    study.optimize(grid(1, 20), 40)
    assert study.best_params["depth"] == 12


def test_a_value_enqueued_beyond_its_range_causes_no_repeats(strategy):
    study = run(grid(1, 9), strategy, 12)
    for _ in range(15):
        study.enqueue_trial({"depth": 12})
    study.optimize(grid(1, 9), 15)
    assert n_distinct(study.trials) == 27


def test_a_partially_fixed_parameter_of_one_branch_causes_no_repeats(strategy):
    def objective(trial):
        loss = abs(trial.suggest_int("n", 0, 14) - 11) / 5
        tuned = trial.suggest_categorical("tuned", [False, True])
        return loss + (trial.suggest_float("knob", 0, 1) if tuned else 0.5)

    study = make_study(strategy)
    study.sampler = optuna.samplers.PartialFixedSampler({"knob": 0.2}, study.sampler)
    study.optimize(objective, 30)
    assert n_distinct(study.trials) == 30


def test_of_equal_choices_the_objective_gets_the_one_that_is_recorded(strategy):
    def objective(trial):
        given.append(trial.suggest_categorical("scale", [1, 1.0, True, math.nan, 2]))
        return trial.suggest_int("n", 0, 5) + np.nan_to_num(given[-1])

    given = []
    trials = run(objective, strategy, 18).trials
    assert repr(given) == repr([trial.params["scale"] for trial in trials])
    assert len({str(trial.params) for trial in trials}) == 18


def test_a_parameter_used_under_either_flag_is_optimised():
    def objective(trial):
        flags = [trial.suggest_categorical(name, [False, True]) for name in "ab"]
        loss = (trial.suggest_float("x", 0, 1) - 0.3) ** 2
        return loss + ((trial.suggest_float("y", 0, 1) - 0.9) ** 2 if any(flags) else 0.1)

    assert run(objective, n_trials=60).best_value < 1e-3


def test_a_parameter_asked_for_after_pruning_is_optimised():
    def objective(trial):
        trial.report(loss := bowl(trial), 0)
        if trial.should_prune():
            raise optuna.TrialPruned
        return loss + (trial.suggest_float("late", 0, 1) - 0.9) ** 2

    assert run(objective, n_trials=60).best_params["late"] == pytest.approx(0.9, abs=0.05)


def test_the_best_setting_is_tried_again_with_a_parameter_that_was_added(strategy):
    def before(trial):
        return trial.suggest_int("n", 0, 5)

    study = run(before, strategy, 6)
    study.optimize(lambda trial: before(trial) - trial.suggest_float("bonus", 0, 1), 30)
    assert study.best_value < -0.9


def test_a_branch_that_failed_once_before_asking_is_not_closed_for_good():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b"])
        if kind == "b" and trial.number < 2:
            raise ArithmeticError
        return trial.suggest_int(kind, 0, 24) + (kind == "a")

    assert run(objective, n_trials=50).best_params == {"kind": "b", "b": 0}


@pytest.mark.parametrize(
    ("name", "value", "distribution"),
    [
        ("kind", "gone", CategoricalDistribution(["plain", "gone"])),
        ("kind", 0.5, FloatDistribution(0, 1)),
        ("x", 0.5, FloatDistribution(0.1, 1, log=True)),
        ("x", 1, IntDistribution(0, 3)),
        ("n", "many", CategoricalDistribution(["many", 3])),
    ],
)
@pytest.mark.parametrize("n_before", [0, 8])
def test_added_trials_may_have_any_distribution(strategy, name, value, distribution, n_before):
    study = run(mixed, strategy, n_before)
    added = create_trial(params={name: value}, distributions={name: distribution}, value=9.0)
    study.add_trials([added] * 3)
    study.optimize(mixed, 10)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == n_before + 13


def test_names_may_grow_without_end():
    def objective(trial):
        return bowl(trial) + sum(
            trial.suggest_float(f"noise {trial.number} {i}", 0, 1e-4) for i in range(10)
        )

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, 101)
    study.sampler = DMPSORHSampler(seed=0)
    study.optimize(objective, 3)
    assert len(set(values_of(study, "x"))) == 104


def test_pruned_trials_teach_the_same_whatever_their_steps_count():
    def study_with(batches):
        def objective(trial):
            x = trial.suggest_float("x", 0, 1)
            for epoch in range(1, 9):
                trial.report((x - 0.3) ** 2 + 1 / epoch, epoch * batches(trial))
                if epoch == 3 and abs(x - 0.3) > 0.1 and trial.number > 0:
                    raise optuna.TrialPruned
            return (x - 0.3) ** 2

        return settings(run(objective, "guided", 14))

    assert study_with(lambda trial: 100 + 7 * trial.number) == study_with(lambda trial: 1)


def test_a_setting_that_was_pruned_before_its_last_parameter_is_not_tried_again():
    def objective(trial):
        first = (trial.suggest_int("a", 0, 6) - 2) ** 2 + (trial.suggest_int("b", 0, 6) - 5) ** 2
        trial.report(first, 0)
        if trial.number > 4:
            raise optuna.TrialPruned
        return first + trial.suggest_int("c", 0, 9)

    later = [tuple(params.values()) for params in settings(run(objective, "guided", 35))[5:]]
    assert len(set(later)) == len(later)
