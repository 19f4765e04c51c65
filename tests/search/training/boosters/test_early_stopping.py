"""Each library finds its rounds, and hands back a plain model."""

import inspect
import pickle
import re

import catboost
import joblib
import lightgbm
import numpy as np
import pandas as pd
import pytest
import sklearn
import xgboost
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_classification, make_friedman1
from sklearn.ensemble import (
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.linear_model import Ridge
from sklearn.metrics import get_scorer, make_scorer, mean_absolute_error, r2_score
from sklearn.model_selection import KFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from dmpsorh_tune import DMPSORHSearchCV

pytestmark = pytest.mark.filterwarnings("ignore:X does not have valid feature names")

X, Y = make_friedman1(240, 6, noise=2, random_state=0)
KINDS = {
    "lightgbm": (lightgbm.LGBMClassifier, lightgbm.LGBMRegressor),
    "xgboost": (xgboost.XGBClassifier, xgboost.XGBRegressor),
    "catboost": (catboost.CatBoostClassifier, catboost.CatBoostRegressor),
    "histogram": (HistGradientBoostingClassifier, HistGradientBoostingRegressor),
    "exact": (GradientBoostingClassifier, GradientBoostingRegressor),
}
QUIET = {
    "lightgbm": {"n_jobs": 1, "verbose": -1},
    "xgboost": {"n_jobs": 1, "enable_categorical": True},
    "catboost": {"thread_count": 1, "verbose": 0, "allow_writing_files": False},
}
ROUNDS = {"catboost": "iterations", "histogram": "max_iter"}
SPACE = {"max_depth": [2, 3], "learning_rate": [0.3]}


@pytest.fixture(params=KINDS)
def library(request):
    takes_rows = "X_val" in inspect.signature(HistGradientBoostingRegressor.fit).parameters
    if request.param == "histogram" and not takes_rows:
        pytest.skip("it takes validation rows from scikit-learn 1.7 on")
    return request.param


def booster(library, *, classifier=False, **params):
    return KINDS[library][not classifier](random_state=0, **QUIET.get(library, {}) | params)


def rounds_of(library):
    return ROUNDS.get(library, "n_estimators")


def search(model, space=SPACE, **options):
    options = {"early_stopping": True, "n_iter": 2, "cv": 2, "random_state": 0, **options}
    return DMPSORHSearchCV(model, space, error_score="raise", **options)


@pytest.mark.parametrize("scoring", ["neg_mean_squared_error", "neg_mean_absolute_error"])
def test_a_fold_scores_what_a_number_of_rounds_near_the_best_scores(library, scoring):
    train, test = next(KFold(3).split(X))
    space = {"max_depth": [3], "learning_rate": [0.5]}
    found = search(booster(library), space, cv=[(train, test)], scoring=scoring).fit(X, Y)
    for_refit = found.best_params_[rounds_of(library)]

    def score(rounds):
        model = booster(library).set_params(**found.best_params_ | {rounds_of(library): rounds})
        return get_scorer(scoring)(model.fit(X[train], Y[train]), X[test], Y[test])

    scores = [score(rounds) for rounds in range(1, for_refit + 1)]
    rounds = 1 + np.abs(np.subtract(scores, found.best_score_)).argmin()
    assert found.best_score_ == pytest.approx(scores[rounds - 1], rel=1e-5)
    assert for_refit == round(rounds * np.sqrt(3 / 2))
    # Later rounds are scored at intervals, so the very best may lie between two of them.
    assert max(scores) - found.best_score_ <= 0.05 * (max(scores) - scores[0])


@pytest.mark.parametrize("routing", [False, True])
def test_a_pipeline_with_weights_gives_a_model_that_best_params_rebuilds(library, routing):
    weights, seen = 1 + np.arange(len(Y)) % 3, []
    spy = FunctionTransformer(lambda rows: seen.append(len(rows)) or rows * 100)
    space = {f"model__{name}": choices for name, choices in SPACE.items()}
    last = booster(library)
    if routing and not hasattr(last, "set_fit_request"):
        pytest.skip("the library has no routing")
    with sklearn.config_context(enable_metadata_routing=routing):
        scoring = None
        if routing:  # Pipeline.score of scikit-learn 1.6 does not route weights, so a scorer does
            last.set_fit_request(sample_weight=True)
            scoring = make_scorer(r2_score).set_score_request(sample_weight=True)
        model = Pipeline([("spy", spy), ("model", last)])
        params = {"sample_weight" if routing else "model__sample_weight": weights}
        found = search(model, space, scoring=scoring).fit(X, Y, **params)
        assert seen == [120] * 2 * 2 + [240]  # each fold's training and test rows, once
        rebuilt = clone(model).set_params(**found.best_params_).fit(X, Y, **params)
    assert found.best_score_ > 0.4
    assert np.array_equal(rebuilt.predict(X), found.predict(X))
    assert repr(rebuilt[-1].get_params()) == repr(found.best_estimator_[-1].get_params())


@pytest.mark.slow
@pytest.mark.parametrize("scoring", [None, "neg_log_loss", "accuracy", "f1_macro", "roc_auc_ovr"])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_any_labels_and_category_columns(library, n_classes, scoring):
    data, y = make_classification(200, 5, n_informative=3, n_classes=n_classes, random_state=0)
    frame = pd.DataFrame(data, columns=list("abcde")).assign(f=pd.Categorical(np.arange(200) % 4))
    labels = y if library == "xgboost" else np.array(["z", "m", "a"])[y]
    model = booster(library, classifier=True)
    params = {"cat_features": ["f"]} if library == "catboost" else {}
    scoring = "roc_auc" if (scoring, n_classes) == ("roc_auc_ovr", 2) else scoring
    found = search(model, scoring=scoring, n_iter=1).fit(frame, labels, **params)
    assert found.best_params_[rounds_of(library)] < 300
    assert np.mean(found.predict(frame).ravel() == labels) > 0.7


def test_sparse_rows(library):
    if library == "histogram":
        pytest.skip("it takes none")
    assert search(booster(library)).fit(sparse.csr_matrix(X), Y).best_score_ > 0.4


def test_the_users_number_of_rounds_is_the_most(library):
    model = booster(library, **{rounds_of(library): 4})
    assert search(model).fit(X, Y).best_params_[rounds_of(library)] == 4
    assert (
        rounds_of(library) not in search(model, None, early_stopping="auto").fit(X, Y).best_params_
    )


def test_a_scorer_object_is_stopped_on_like_its_name():
    scorers = ["neg_mean_absolute_error", make_scorer(mean_absolute_error, greater_is_better=False)]
    first, second = (search(booster("lightgbm"), scoring=s).fit(X, Y) for s in scorers)
    assert first.cv_results_["params"] == second.cv_results_["params"]


def test_auto_applies_only_without_a_space():
    assert (
        "n_estimators"
        not in search(booster("lightgbm"), early_stopping="auto").fit(X, Y).best_params_
    )
    found = search(booster("lightgbm"), None, early_stopping="auto").fit(X, Y)
    assert "n_estimators" not in found.search_space_
    assert ["n_estimators" in params for params in found.cv_results_["params"]] == [False, True]


class OwnFit(lightgbm.LGBMRegressor):
    def fit(self, X, y):
        return super().fit(X, y)


@pytest.mark.parametrize(
    ("model", "params", "cause"),
    [
        (booster("lightgbm", boosting_type="dart"), {}, "dart"),
        (booster("lightgbm", boosting_type="rf", subsample=0.5, subsample_freq=1), {}, "rf"),
        (booster("lightgbm"), {"callbacks": []}, "its own callbacks"),
        (booster("xgboost", booster="dart", n_estimators=3), {}, "dart"),
        (booster("xgboost"), {"eval_set": [(X, Y)], "verbose": False}, "its own eval_set"),
        (xgboost.XGBRFRegressor(n_estimators=3), {}, "random forest"),
        (booster("histogram", early_stopping=True), {}, "its own early_stopping"),
        (booster("exact", n_iter_no_change=2), {}, "n_iter_no_change"),
        (TransformedTargetRegressor(booster("lightgbm")), {}, "not a booster"),
        (OwnFit(verbose=-1, n_jobs=1), {}, "a fit method of its own"),
        (Ridge(), {}, "not a booster"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_stop_is_refused_by_true_and_left_alone_by_auto(model, params, cause):
    refused = search(model, None)
    with pytest.raises(ValueError, match=f"early_stopping=True cannot stop .*{cause}"):
        refused.fit(X, Y, **params)
    assert not hasattr(refused, "n_splits_")
    found = search(model, None, early_stopping="auto").fit(X, Y, **params)
    assert set(found.cv_results_["params"][1]) == set(found.search_space_)


def test_a_mode_among_the_choices_is_refused_too():
    with pytest.raises(ValueError, match="dart"):
        search(booster("lightgbm"), {"boosting_type": ["dart", "gbdt"]}).fit(X, Y)


def test_racing_an_ensemble_processes_and_a_checkpoint_agree(tmp_path):
    model = make_pipeline(StandardScaler(), booster("lightgbm"))
    options = {"n_iter": 7, "cv": 3, "racing": True, "ensemble": 4}
    expected = search(model, None, **options).fit(X, Y)
    path = tmp_path / "search.jsonl"
    search(model, None, checkpoint=path, n_jobs=2, **options | {"n_iter": 4}).fit(X, Y)
    resumed = search(model, None, checkpoint=path, **options).fit(X, Y)
    assert resumed.cv_results_["params"] == expected.cv_results_["params"]
    assert np.array_equal(pickle.loads(pickle.dumps(resumed)).predict(X), expected.predict(X))
    with pytest.raises(ValueError, match="early_stopping"):
        search(model, None, checkpoint=path, early_stopping=False, **options).fit(X, Y)


@pytest.mark.parametrize(
    ("space", "told"),
    [
        ({"eta": (0.1, 0.5)}, "another name for 'learning_rate'"),
        ({"min_data": (2, 9)}, "another name for 'min_child_samples'"),
        ({"bagging_fraction": (0.5, 0.9)}, "subsample_freq is 0"),
        ({"subsample": (0.5, 0.9)}, "subsample_freq is 0"),
    ],
)
def test_a_parameter_that_may_have_no_effect_is_reported_before_any_fit(space, told):
    attempt = search(booster("lightgbm"), space)
    with pytest.raises(UserWarning, match=told):
        attempt.fit(X, Y)
    assert not hasattr(attempt, "n_splits_")


@pytest.mark.parametrize("name", ["feature_fraction", "lambda_l2", "bagging_fraction"])
def test_a_main_name_takes_effect(name):
    found = search(booster("lightgbm", bagging_freq=1), {name: (0.2, 0.9)}).fit(X, Y)
    assert np.ptp(found.cv_results_["mean_test_score"]) > 0


def threads(model, X, y):
    return int(re.search(r"num_threads: (\d+)", model.booster_.model_to_string())[1])


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_share_the_cores_unless_the_user_chose(backend, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    options = {"scoring": threads, "n_jobs": 2, "early_stopping": False, "n_iter": 1}
    for chosen, expected in [(None, max(joblib.cpu_count() // 2, 1)), (3, 3)]:
        with joblib.parallel_config(backend=backend):
            found = search(booster("lightgbm", n_jobs=chosen, n_estimators=1), **options).fit(X, Y)
        assert (found.best_score_, found.best_estimator_.n_jobs) == (expected, chosen)


def test_lightgbm_keeps_to_its_threads_while_it_is_scored(monkeypatch):
    """Each data set that is built sets the threads of all that LightGBM does after it."""
    construct, threads = lightgbm.Dataset.construct, set()

    def note_threads(self):
        threads.add(self.params.get("num_threads"))
        return construct(self)

    monkeypatch.setattr(lightgbm.Dataset, "construct", note_threads)
    search(booster("lightgbm"), n_iter=1).fit(X, Y)
    assert threads == {1}
