"""Spaces as people write them for boosters, in files, and for other libraries."""

import warnings

import pytest
import yaml
from catboost import CatBoostRegressor
from lightgbm import LGBMRegressor
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR
from skopt import space as skopt
from xgboost import XGBRegressor

from dmpsorh_tune import Categorical, Integer, Real
from dmpsorh_tune.search.space import Alternatives
from tests.search.fakes import Formula, column, run


def read(estimator, name, entry):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*(another name for|subsample_freq is 0)")
        return Alternatives(estimator, {name: entry}, 0).describe()[0][name]


@pytest.mark.parametrize(
    ("model", "fractions", "counts"),
    [
        (LGBMRegressor(), "feature_fraction lambda_l1 eta sub_row path_smooth", "min_data max_bin"),
        (XGBRegressor(), "eta lambda alpha rate_drop subsample", "max_depth top_k"),
        (CatBoostRegressor(), "subsample rsm l2_leaf_reg random_strength", "depth iterations"),
    ],
)
def test_a_boosters_fractions_and_counts_are_told_apart_under_any_name(model, fractions, counts):
    assert {read(model, name, (0, 1)) for name in fractions.split()} == {Real(0, 1)}
    assert {read(model, name, (2.0, 9.0)) for name in counts.split()} == {Integer(2, 9)}


@pytest.mark.parametrize(
    ("model", "name", "nearest"),
    [
        (LGBMRegressor(), "feature_fracton", "feature_fraction"),
        (XGBRegressor(), "max_dept", "max_depth"),
        (make_pipeline(XGBRegressor()), "xgbregressor__Eta", "xgbregressor__eta"),
        (CatBoostRegressor(), "dept", "depth"),
    ],
)
def test_a_name_that_a_booster_would_ignore_is_pointed_out(model, name, nearest):
    with pytest.raises(UserWarning, match=f"{name}.*no effect. Did you mean '{nearest}'"):
        read(model, name, (2, 8))


@pytest.mark.parametrize(
    ("model", "text", "meaning"),
    [
        (Ridge(), "alpha: [0.001, 1000.0, log]", Real(1e-3, 1e3, log=True)),
        (Ridge(), "alpha: [1e-3, 1e3, log-uniform]", Real(1e-3, 1e3, log=True)),
        (Ridge(), "alpha: {low: 1e-3, high: 1000, log: true}", Real(1e-3, 1e3, log=True)),
        (Ridge(), "alpha: {low: 1, high: 9, scale: log, type: int}", Integer(1, 9, log=True)),
        (Ridge(), "alpha: {low: 0, high: 1, step: 0.25}", Real(0, 1, step=0.25)),
        (Ridge(), "max_iter: {low: 10, high: 1e2, step: 10}", Integer(10, 100, step=10)),
        (Ridge(), "max_iter: [1e2, 1e3]", Categorical([100, 1000])),
        (Ridge(), "alpha: [1e-3, 0.1]", Categorical([0.001, 0.1])),
        (Ridge(), "alpha: [1, 10]", Categorical([1, 10])),
        (Ridge(), "solver: {choices: [svd, lsqr]}", Categorical(["svd", "lsqr"])),
        (SVR(), "gamma: [1e-2, 0.1, scale]", Categorical([0.01, 0.1, "scale"])),
        (RandomForestRegressor(), "max_features: [1, 5, log2]", Categorical([1, 5, "log2"])),
        (KNeighborsRegressor(), "weights: [1, 2, uniform]", Categorical([1, 2, "uniform"])),
        (LGBMRegressor(), "lambda_l1: [1e-3, 1e-2]", Categorical([0.001, 0.01])),
        (Formula(a="1"), "a: ['1', '2e3']", Categorical(["1", "2e3"])),
    ],
)
def test_a_space_from_a_file(model, text, meaning):
    ((name, entry),) = yaml.safe_load(text).items()
    assert repr(read(model, name, entry)) == repr(meaning)


@pytest.mark.parametrize(
    "entry", [{"min": 0, "max": 1}, {"low": 0}, {"low": 0, "high": 1, "lg": 1}]
)
def test_a_dict_that_is_no_range_is_shown_the_spelling(entry):
    with pytest.raises(TypeError, match=r"'alpha'.*Write \{'low': 0.001"):
        read(Ridge(), "alpha", entry)


@pytest.mark.parametrize(
    ("entry", "meaning"),
    [
        (skopt.Real(1e-3, 1e3, prior="log-uniform", base=2), Real(1e-3, 1e3, log=True)),
        (skopt.Real(0, 1), Real(0, 1)),
        (skopt.Integer(1, 64, prior="log-uniform"), Integer(1, 64, log=True)),
        (skopt.Categorical(["x", None, (1, 2)]), Categorical(["x", None, (1, 2)])),
        ((1e-3, 1.0, "log-uniform", 10), Real(1e-3, 1, log=True)),
    ],
)
def test_scikit_optimizes_spellings(entry, meaning):
    assert read(Formula(), "a", entry) == meaning


@pytest.mark.parametrize("law", [stats.zipf(2), stats.zipf(1.1), stats.yulesimon(1, loc=3)])
def test_a_heavy_tail_is_searched_like_any_distribution(law):
    search = run({"a": law}, lambda a, b: -abs(a - 9), n_iter=25)
    assert len(set(column(search, "a"))) == 25
    assert min(column(search, "a")) >= law.support()[0]
    assert search.best_params_ == {"a": 9}
