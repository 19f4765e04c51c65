"""Common set-ups in which a booster's rounds are hard to watch or to drop, and are still found."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import check_scoring, mean_squared_error
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.training.boosters.test_early_stopping import booster

pytestmark = pytest.mark.filterwarnings("ignore:X does not have valid feature names")

RNG = np.random.default_rng(0)
SHOP = np.r_[RNG.integers(0, 8, 200), RNG.integers(1, 8, 200)]  # one has closed in the test rows
TABLE = pd.DataFrame({"x": RNG.normal(size=400), "shop": SHOP})
Y = TABLE["x"].to_numpy() + 3 * (SHOP % 2) + RNG.normal(size=400)


@pytest.fixture(autouse=True)
def refit_with_the_folds_rounds(monkeypatch):
    monkeypatch.setattr("dmpsorh_tune.search.training.trainer._MAX_GROWTH", 1)


def assert_rounds_are_found(model, X, y=Y, *, prefix="", scoring=None, **params):
    """The warning of the safety net would be an error here."""
    options = {"cv": [(np.arange(200), np.arange(200, 400))], "error_score": "raise"}
    space = {f"{prefix}learning_rate": [0.5]}
    search = DMPSORHSearchCV(model, space, early_stopping=True, scoring=scoring, **options)
    found = search.fit(X, y, **params).best_params_
    assert 1 < found.get(f"{prefix}n_estimators", found.get("iterations")) < 100
    plain = clone(model).set_params(**found).fit(X[:200], y[:200], **params)
    score = check_scoring(plain, scoring)(plain, X[200:], y[200:])
    assert score == pytest.approx(search.best_score_, rel=1e-6)


def as_categories(table):
    return table.astype({"shop": "str"}).astype({"shop": "category"})


def test_xgboost_with_categories_that_a_pipeline_makes():
    pytest.importorskip("xgboost", minversion="3.1")  # before that it knows only their codes
    model = make_pipeline(FunctionTransformer(as_categories), booster("xgboost", max_depth=2))
    assert_rounds_are_found(model, TABLE, prefix="xgbregressor__")


def test_xgboost_with_categories_from_polars():
    pytest.importorskip("xgboost", minversion="3.1")
    polars = pytest.importorskip("polars")
    names = [f"shop {number}" for number in SHOP]
    shop = polars.Series(names, dtype=polars.Enum(sorted(set(names))))  # 3.4 takes no Categorical
    table = polars.DataFrame({"x": TABLE["x"].to_numpy(), "shop": shop})
    assert_rounds_are_found(booster("xgboost", max_depth=2), table)


@pytest.mark.parametrize(
    "params",
    [{"grow_policy": "Depthwise"}, {"grow_policy": "Lossguide"}, {"monotone_constraints": "0:1"}],
    ids=str,
)
def test_catboost_with_any_trees(params):
    assert_rounds_are_found(booster("catboost", iterations=100, **params), TABLE.to_numpy())


def test_catboost_with_probabilities_as_targets():
    def closeness(model, X, y):
        return -mean_squared_error(y, model.predict_proba(X)[:, 1])

    model = booster("catboost", classifier=True, loss_function="CrossEntropy")
    assert_rounds_are_found(model, TABLE, 1 / (1 + np.exp(-Y)), scoring=closeness)


def test_lightgbm_with_names_that_fit_is_given():
    names = {"feature_name": ["x", "shop"], "categorical_feature": ["shop"]}
    assert_rounds_are_found(booster("lightgbm"), TABLE.to_numpy(), **names)


def test_lightgbm_knows_its_feature_names_while_it_is_scored():
    def by_name(model, X, y):
        return model.score(X[list(model.feature_names_in_)], y)

    assert_rounds_are_found(booster("lightgbm"), TABLE, scoring=by_name)
