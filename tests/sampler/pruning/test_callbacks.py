"""The frameworks' callbacks from optuna-integration."""

import lightgbm
import optuna
import pytest
import xgboost
from optuna.trial import TrialState
from sklearn.datasets import make_friedman1

from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

X, Y = make_friedman1(400, noise=1, random_state=0)


def with_lightgbm(trial, rate):
    from optuna_integration import LightGBMPruningCallback

    params = {"objective": "l2", "learning_rate": rate, "verbose": -1, "num_threads": 1}
    train, valid = lightgbm.Dataset(X[:300], Y[:300]), lightgbm.Dataset(X[300:], Y[300:])
    model = lightgbm.train(
        params, train, 30, [valid], callbacks=[LightGBMPruningCallback(trial, "l2")]
    )
    return model.best_score["valid_0"]["l2"]


def with_xgboost(trial, rate):
    from optuna_integration import XGBoostPruningCallback

    callbacks = [XGBoostPruningCallback(trial, "validation_0-rmse")]
    model = xgboost.XGBRegressor(n_estimators=30, max_depth=3, learning_rate=rate, n_jobs=1)
    model.set_params(callbacks=callbacks)
    model.fit(X[:300], Y[:300], eval_set=[(X[300:], Y[300:])], verbose=False)
    return model.evals_result()["validation_0"]["rmse"][-1]


@pytest.mark.parametrize("train", [with_lightgbm, with_xgboost])
def test_a_hopeless_rate_is_stopped_and_a_better_one_finishes(train):
    study = optuna.create_study(sampler=DMPSORHSampler(seed=0), pruner=DMPSORHPruner())
    for rate in (0.05, 1e-4, 0.2):
        study.enqueue_trial({"rate": rate})
    study.optimize(lambda trial: train(trial, trial.suggest_float("rate", 1e-4, 1, log=True)), 3)
    states = [trial.state for trial in study.trials]
    assert states == [TrialState.COMPLETE, TrialState.PRUNED, TrialState.COMPLETE]
    assert study.best_trial.number == 2
