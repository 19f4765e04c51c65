import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from dmpsorh_tune import DMPSORHSampler, recommend


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2


def noisy_study(seed, noise=0.05, n_trials=60, sign=1, sampler=optuna.samplers.RandomSampler, **kw):
    rng, direction = np.random.default_rng(seed), "minimize" if sign > 0 else "maximize"
    study = optuna.create_study(sampler=sampler(seed=seed), direction=direction, **kw)

    def objective(trial):
        return sign * (bowl({n: trial.suggest_float(n, 0, 1) for n in "xy"}) + noise * rng.normal())

    study.optimize(objective, n_trials)
    return study


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("sampler", [optuna.samplers.RandomSampler, DMPSORHSampler])
def test_it_is_truly_better_than_the_luckiest_trial(sign, sampler):
    studies = [noisy_study(seed, n_trials=40, sign=sign, sampler=sampler) for seed in range(32)]
    lucky = np.mean([bowl(study.best_params) for study in studies])
    assert np.mean([bowl(recommend(study).params) for study in studies]) < 0.7 * lucky


@pytest.mark.parametrize("n_trials", [1, 5, 30, 700])
def test_without_noise_it_is_the_best_trial(n_trials):
    study = noisy_study(0, noise=0, n_trials=n_trials)
    assert recommend(study) == study.best_trial


def test_pruned_neighbours_show_that_a_result_was_lucky():
    """Only two trials complete. The one at 0.9 is the best, but all around it did badly."""
    space = {"x": optuna.distributions.FloatDistribution(0, 1)}
    study, rng = optuna.create_study(), np.random.default_rng(0)
    for x in np.linspace(0, 1, 51).round(2).tolist():
        result = {0.2: 0.0, 0.9: -0.05}.get(x)
        loss = abs(x - 0.2) + 0.15 * rng.normal() if result is None else result
        trial = optuna.trial.create_trial(
            state=TrialState.PRUNED if result is None else TrialState.COMPLETE,
            params={"x": x},
            distributions=space,
            value=result,
            intermediate_values=dict.fromkeys(range(2 if result is None else 9), loss),
        )
        study.add_trial(trial)
    assert (study.best_params, recommend(study).params) == ({"x": 0.9}, {"x": 0.2})


def test_repeats_that_agree_show_that_a_rough_score_has_no_noise():
    scores = np.random.default_rng(0).random(30)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(lambda trial: scores[trial.suggest_int("k", 0, 29)], 60)
    assert recommend(study).number == study.best_trial.number


def test_it_changes_nothing_in_a_stored_study(sqlite_url):
    study = noisy_study(0, n_trials=15, storage=sqlite_url)
    before = study.trials
    recommend(study).params.clear()
    assert study.trials == before


def test_it_picks_a_complete_feasible_trial_of_an_untidy_study():
    rng = np.random.default_rng(0)

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if trial.suggest_categorical("kind", ["a", "b"]) == "b":
            x += trial.suggest_int("extra", 0, 3)
        if trial.number % 7 == 3:
            raise optuna.TrialPruned
        return {1: math.nan, 2: math.inf}.get(trial.number % 11, x + 0.2 * rng.normal())

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, 70)
    constrained = optuna.create_study()
    for trial in study.trials:
        trial.system_attrs["constraints"] = [0.5 - trial.params["x"]]
        constrained.add_trial(trial)
    constrained.ask()
    found = recommend(constrained)
    assert (found.state, math.isfinite(found.value)) == (TrialState.COMPLETE, True)
    assert 0.5 <= found.params["x"] < 0.8


@pytest.mark.parametrize(("n_objectives", "message"), [(1, "is complete"), (2, "one objective")])
def test_a_study_without_an_answer_is_refused(n_objectives, message):
    with pytest.raises(ValueError, match=message):
        recommend(optuna.create_study(directions=["minimize"] * n_objectives))
