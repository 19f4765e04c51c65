import pickle

import lightgbm
import numpy as np
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin, clone, is_classifier, is_regressor
from sklearn.datasets import make_friedman1
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeRegressor

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.engine.simulation import NOW, simulate

pytestmark = pytest.mark.filterwarnings("ignore:X does not have valid feature names")

X, Y = make_friedman1(240, 6, noise=1, random_state=0)
BOOSTER = lightgbm.LGBMRegressor(n_jobs=1, verbose=-1, random_state=0)
QUICK_BOOSTER = clone(BOOSTER).set_params(learning_rate=0.2)
SCALED_SVR = make_pipeline(StandardScaler(), SVR())
LIMITS = [{"n_iter": 9}, {"time_budget": 600, "patience": 7}]


def search(models, spaces=None, **options):
    return DMPSORHSearchCV(models, spaces, **{"n_iter": 8, "cv": 2, "random_state": 0, **options})


def rows_of(found, index):
    return [params for params in found.cv_results_["params"] if params["model"] == index]


@pytest.mark.parametrize("limit", LIMITS, ids=str)
def test_each_model_gets_what_it_would_get_alone_and_the_winner_is_plain(limit):
    models = [QUICK_BOOSTER, SCALED_SVR, LinearRegression()]
    found = search(models, ensemble=True, **limit).fit(X, Y)
    alone = search(SCALED_SVR, n_iter=2).fit(X, Y).cv_results_["params"]
    assert rows_of(found, 1)[:2] == [
        {"model": 1} | {f"model__{name}": value for name, value in params.items()}
        for params in alone
    ]
    assert "model__n_estimators" in rows_of(found, 0)[1]
    assert rows_of(found, 2) == [{"model": 2}]
    own = {name[7:]: value for name, value in found.best_params_.items() if name != "model"}
    rebuilt = clone(models[found.best_params_["model"]]).set_params(**own).fit(X, Y)
    assert np.array_equal(rebuilt.predict(X), found.best_estimator_.predict(X))
    assert np.array_equal(pickle.loads(pickle.dumps(found)).predict(X), found.predict(X))
    assert found.summary().count(" candidate") >= 4
    assert "weight" in found.summary().splitlines()[1]
    assert len(found.to_study().trials) == len(found.cv_results_["params"])


def test_spaces_are_in_each_models_own_names_and_serve_again():
    models, spaces = [Ridge(), SCALED_SVR], [None, {"svr__C": (1.0, 9.0)}]
    found = search(models, spaces).fit(X, Y)
    assert [list(space) for space in found.search_space_] == [["alpha"], ["svr__C"]]
    again = search(models, found.search_space_, initial_params=found.best_params_, n_iter=2)
    assert found.best_params_ in again.fit(X, Y).cv_results_["params"]


def test_workers_do_not_change_the_result_and_the_better_model_gets_a_double_share():
    options = {"n_iter": 24, "racing": True, "cv": 3}
    found = search([Ridge(), SCALED_SVR], **options).fit(X, Y)
    again = search([Ridge(), SCALED_SVR], n_jobs=2, **options).fit(X, Y)
    assert again.cv_results_["params"] == found.cv_results_["params"]
    assert (len(rows_of(found, 0)), len(rows_of(found, 1))) == (8, 16)


@pytest.mark.parametrize(
    ("models", "spaces", "message"),
    [
        ([], None, "empty list"),
        ([Ridge(), SVC()], None, "all classifiers or all regressors"),
        ([Ridge(), Ridge], None, r"estimator\[1\] .* is not a model"),
        ([Ridge(), SVR()], {"alpha": [1]}, "a space or None for each model"),
        ([Ridge(), SVR()], [None], "a space or None for each model"),
        ([Ridge(), SVR()], [None, {"alpha": [1]}], "SVR has no such parameter"),
    ],
)
def test_mistakes_are_named_before_any_fit(models, spaces, message):
    with pytest.raises((TypeError, ValueError), match=message):
        (refused := search(models, spaces)).fit(X, Y)
    assert not hasattr(refused, "n_splits_")


def test_it_is_a_well_behaved_estimator():
    classifiers = search([LogisticRegression(), SVC()], n_iter=2)
    assert is_classifier(clone(classifiers))
    assert is_regressor(search([Ridge(), SVR()]))
    assert [hasattr(classifiers, name) for name in ("predict", "predict_proba")] == [True, False]
    assert cross_val_score(classifiers, X, Y > 14, cv=2, scoring="roc_auc").min() > 0.8


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_every_model(routing):
    weights = 1.0 + 9 * (X[:, 0] > 0.5)
    with sklearn.config_context(enable_metadata_routing=routing):
        bare, last, scaler = Ridge(), Ridge(), StandardScaler(with_mean=False, with_std=False)
        scoring = sklearn.metrics.make_scorer(sklearn.metrics.r2_score)
        if routing:
            scaler.set_fit_request(sample_weight=False)
            scoring.set_score_request(sample_weight=True)
            for model in (bare, last):
                model.set_fit_request(sample_weight=True)
        found = search([bare, make_pipeline(scaler, last)], n_iter=2, scoring=scoring)
        scores = found.fit(X, Y, sample_weight=weights).cv_results_["mean_test_score"]
        alone = search(bare, n_iter=1, scoring=scoring).fit(X, Y, sample_weight=weights)
    assert scores == pytest.approx([alone.best_score_] * 2)


@pytest.mark.parametrize("first", [QUICK_BOOSTER, [QUICK_BOOSTER]], ids=["alone", "listed"])
def test_adding_a_model_to_a_stored_search_keeps_the_work(first, tmp_path):
    stored = search(first, n_iter=3, checkpoint=tmp_path / "run").fit(X, Y).cv_results_
    for n_iter in (6, 7):
        found = search([Ridge(), QUICK_BOOSTER], n_iter=n_iter, checkpoint=tmp_path / "run").fit(
            X, Y
        )
        assert list(found.cv_results_["mean_fit_time"][:3]) == list(stored["mean_fit_time"])
        assert list(found.cv_results_["param_model"][:4]) == [1, 1, 1, 0]
        assert "model__n_estimators" in found.cv_results_["params"][1]
    with pytest.raises(ValueError, match="the new one lacks"):
        search([Ridge()], checkpoint=tmp_path / "run").fit(X, Y)


@pytest.mark.parametrize("limit", LIMITS, ids=str)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
def test_a_model_that_always_fails_is_named_and_the_others_go_on(limit):
    broken = DecisionTreeRegressor(criterion="poisson")
    with pytest.warns(
        UserWarning, match=r"Model 0 \(DecisionTreeRegressor\) has no score.*negative"
    ):
        found = search([broken, Ridge()], **limit).fit(X, Y - 14)
    assert found.best_params_["model"] == 1
    assert len(rows_of(found, 0)) <= 5
    assert "every fit failed" in found.summary()


class Timed(RegressorMixin, BaseEstimator):
    """Takes so many simulated seconds a row to fit and to predict, and is best at a = 1."""

    def __init__(self, a=0.5, to_fit=1e-3, to_predict=0.0):
        self.a, self.to_fit, self.to_predict = a, to_fit, to_predict

    def fit(self, X, y):
        NOW[0] += self.to_fit * len(X)
        self.is_fitted_ = True
        return self

    def predict(self, X):
        NOW[0] += self.to_predict * 100**self.a * len(X)
        return self.a * X[:, 0] + 0.05 * np.sin(X[:, 1] * 1e3 * self.a)


ROWS = np.random.default_rng(0).normal(size=(4000, 2))
A = {"a": (0.0, 1.0)}


def test_a_model_that_there_is_no_time_for_does_not_starve_the_others(monkeypatch):
    simulate(monkeypatch)
    found = search([Timed(to_fit=0.05), Timed(to_fit=3e-4)], [A, A], time_budget=60)
    with pytest.warns(UserWarning, match=r"Model 0 \(Timed\) .* no time for it"):
        found.fit(ROWS, ROWS[:, 0])
    assert NOW[0] <= 60
    assert found.best_params_["model__a"] > 0.9


@pytest.mark.slow
def test_under_a_budget_a_pipelines_alternatives_are_families_too():
    model = Pipeline([("scale", StandardScaler()), ("model", "passthrough")])
    neighbours = {"model": [KNeighborsRegressor()], "model__n_neighbors": [3, 9]}
    found = search(model, [{"model": [BOOSTER]}, neighbours], scoring="r2", **LIMITS[1]).fit(X, Y)
    assert "model__num_leaves" in found.search_space_[0]
    assert {"model__learning_rate", "model__n_estimators"} <= found.best_params_.keys()
    assert "Model 1 (KNeighborsRegressor)" in found.summary()


@pytest.mark.parametrize("ensemble", [False, True])
@pytest.mark.parametrize("limit", [{"n_iter": 15}, {"time_budget": 60}], ids=str)
def test_the_time_to_predict_is_a_constraint_that_is_learnt(limit, ensemble, monkeypatch):
    simulate(monkeypatch)
    options = {"predict_time_limit": 2e-5, "ensemble": ensemble, **limit}
    found = search(Timed(to_predict=1e-6), A, **options).fit(ROWS, ROWS[:, 0])
    NOW[0] = 0.0
    found.predict(ROWS)
    assert NOW[0] / len(ROWS) <= 2e-5
    assert 0.52 < found.best_params_["a"] < np.log(20) / np.log(100)
    assert "too slow to predict" in found.summary()


def test_if_none_is_quick_enough_the_quickest_is_returned(monkeypatch):
    simulate(monkeypatch)
    found = search(Timed(to_predict=1e-6), {"a": [0.2, 0.5, 1.0]}, predict_time_limit=1e-9)
    with pytest.warns(UserWarning, match="No candidate meets predict_time_limit=1e-09"):
        assert found.fit(ROWS, ROWS[:, 0]).best_params_ == {"a": 0.2}


@pytest.mark.parametrize("limit", LIMITS, ids=str)
def test_a_booster_drops_the_rounds_that_would_make_it_too_slow(limit, monkeypatch):
    simulate(monkeypatch)
    predict = lightgbm.Booster.predict

    def slow_predict(self, X, **options):
        NOW[0] += 1e-6 * self.num_trees() * len(X)
        return predict(self, X, **options)

    monkeypatch.setattr(lightgbm.Booster, "predict", slow_predict)
    model = BOOSTER if "time_budget" in limit else QUICK_BOOSTER
    found = search(model, predict_time_limit=3e-5, ensemble=True, **limit).fit(X, Y)
    assert 20 <= sum(member.booster_.num_trees() for member in found.ensemble_.estimators_) <= 33
    assert found.best_params_["n_estimators"] == found.best_estimator_.booster_.num_trees() <= 33
