"""Without a space, the ranges follow the data and the model as given comes first."""

import lightgbm
import numpy as np
import pandas as pd
import polars
import pytest
import skrub
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_friedman1
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import (
    HistGradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.linear_model import Lasso, PoissonRegressor, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from dmpsorh_tune import DMPSORHSearchCV, default_space

X, Y = make_friedman1(150, noise=1, random_state=0)


def search(model, space=None, **options):
    return DMPSORHSearchCV(model, space, **{"n_iter": 9, "cv": 3, "random_state": 0, **options})


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        SVR(),
        RandomForestRegressor(4, random_state=0),
        DecisionTreeRegressor(random_state=0),
        lightgbm.LGBMRegressor(learning_rate=0.3, n_jobs=1, verbose=-1),
    ],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.parametrize("racing", [False, True])
def test_the_model_as_given_is_first_and_the_rest_lie_in_the_space(model, racing):
    found = search(model, racing=racing).fit(X, Y)
    first, *others = found.cv_results_["params"]
    assert clone(model).set_params(**first).get_params() == model.get_params()
    assert found.cv_results_["mean_test_score"][0] == cross_val_score(model, X, Y, cv=3).mean()
    assert len(found.to_study().trials) == 9
    settings = [{name: params[name] for name in found.search_space_} for params in others]
    again = search(model, found.search_space_, initial_params=settings, n_iter=8).fit(X, Y)
    assert again.cv_results_["params"] == settings


def test_initial_params_come_before_it():
    found = search(Ridge(), initial_params={"alpha": 3.0}, n_iter=2).fit(X, Y)
    assert found.cv_results_["params"] == [{"alpha": 3.0}, {"alpha": 1.0}]


@pytest.mark.parametrize(
    ("model", "scaled"),
    [(SVR(tol=1e-9), ("C", "epsilon")), (Lasso(), ("alpha",)), (PoissonRegressor(), ("alpha",))],
)
def test_the_unit_of_the_target_changes_only_the_unit_of_the_result(model, scaled):
    small, large = (default_space(model, X, unit * (Y + 5)) for unit in (1, 20_000))
    for name, range_ in small.items():
        factor = 20_000 if name in scaled else 1
        assert (large[name].low, large[name].high) == pytest.approx(
            (factor * range_.low, factor * range_.high)
        )


def test_a_target_in_dollars_is_fitted_without_a_space_and_warned_of_with_the_plain_one():
    model, dollars = make_pipeline(StandardScaler(), SVR()), 300_000 + 20_000 * Y
    assert search(model).fit(X, dollars).best_score_ > 0.6
    with pytest.warns(UserWarning, match="suits a target with a spread of about 1"):
        search(model, default_space(model), n_iter=1).fit(X, dollars)


def test_what_counts_is_what_reaches_the_model():
    reduced = default_space(make_pipeline(PCA(2), StandardScaler(), SVR()), 1000 * X, Y)
    plain = default_space(SVR(), StandardScaler().fit_transform(X[:, :2]), Y)
    assert reduced["svr__gamma"].high == pytest.approx(plain["gamma"].high)
    wrapped = TransformedTargetRegressor(SVR(), transformer=StandardScaler())
    assert default_space(wrapped, X, 1e6 * Y)["regressor__C"].high == pytest.approx(1e3)


def test_weights_that_add_up_to_one_do_not_starve_a_forest():
    model, weights = RandomForestRegressor(5, random_state=0), np.full(len(Y), 1 / len(Y))
    assert search(model, default_space(model)).fit(X, Y, sample_weight=weights).best_score_ > 0.4


def test_on_wide_data_a_forests_range_holds_its_default():
    words = sparse.random(50, 40_000, density=1e-3, random_state=0)
    share = default_space(RandomForestClassifier(), words, np.arange(50) % 2)["max_features"]
    assert share.low < np.sqrt(40_000) / 40_000 < share.high < 0.1


def test_rows_and_category_columns_widen_a_boosters_space():
    rows = np.arange(50_000)
    frame = pd.DataFrame({"x": rows, "city": pd.Categorical(rows % 30)})
    small, large = (
        default_space(lightgbm.LGBMRegressor(), X, Y),
        default_space(lightgbm.LGBMRegressor(), frame, rows),
    )
    assert small["num_leaves"].high < 64 < 500 < large["num_leaves"].high
    assert large.keys() - small.keys() == {"cat_smooth", "min_data_per_group", "max_cat_to_onehot"}


def test_no_fold_of_a_tiny_table_lacks_neighbours():
    search(KNeighborsRegressor(), n_iter=30, error_score="raise").fit(X[:20], Y[:20])
    assert default_space(KNeighborsRegressor(), X[:20], Y[:20])["n_neighbors"].high < 10


def test_an_unknown_model_gets_an_error_that_shows_a_space():
    with pytest.raises(ValueError, match=r"Write param_distributions yourself.*Real\("):
        search(DummyRegressor()).fit(X, Y)


def test_a_changed_own_value_makes_the_stored_score_of_the_model_as_given_stale(tmp_path):
    options = {"checkpoint": tmp_path / "run", "time_budget": 60}
    search(Ridge(2.0), {"alpha": [5.0]}, **options).fit(X, Y)
    with pytest.raises(ValueError, match="alpha"):
        search(Ridge(3.0), {"alpha": [5.0]}, **options).fit(X, Y)


@pytest.mark.parametrize("model", [SVR(), Ridge(), Lasso(), PoissonRegressor()], ids=str)
@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame, sparse.csr_matrix])
def test_a_wild_value_in_x_or_y_hardly_moves_the_ranges(model, container):
    wild_X, wild_y = X.copy(), Y.copy()
    wild_X[3, 1], wild_X[40, 7], wild_y[17] = 99_999, -1e12, 99_999
    wild = default_space(model, container(wild_X), wild_y)
    for name, range_ in default_space(model, container(X), Y).items():
        assert wild[name].high == pytest.approx(range_.high, rel=0.03)


def test_rare_values_are_not_taken_for_wild_ones():
    one_hot, claims = np.eye(10)[np.minimum(np.arange(150), 9)], np.where(Y > 22, 1000 * Y, 0)
    space, plain = default_space(SVR(), one_hot, claims), default_space(SVR())
    assert 0 < (claims > 0).mean() < 0.1
    assert space["C"].high == pytest.approx(plain["C"].high * claims.std())
    assert space["gamma"].high == pytest.approx(plain["gamma"].high / one_hot.var(axis=0).mean())


def test_lightgbms_gpu_gets_no_more_bins_than_it_takes():
    rows = np.arange(6000.0)

    def most_bins(**params):
        return default_space(lightgbm.LGBMRegressor(**params), rows[:, None], rows)["max_bin"].high

    assert [most_bins(device="gpu"), most_bins(device_type="GPU"), most_bins()] == [255, 255, 1023]


def test_earlier_steps_are_not_fitted_for_ranges_that_do_not_depend_on_them():
    calls = []
    step = FunctionTransformer(lambda X: calls.append(len(X)) or X)
    default_space(make_pipeline(step, HistGradientBoostingRegressor()), X, Y)
    assert calls == []
    default_space(make_pipeline(step, SVR()), X, Y)
    assert calls == [len(X)]


RAW = pd.DataFrame(
    {
        "x": np.where(X[:, 0] < 0.1, np.nan, X[:, 3]),
        "city": np.where(X[:, 1] > 0.5, "Oslo", "Rome"),
        "note": [None, *(f"order {number} of {number % 7}" for number in range(1, len(X)))],
        "day": pd.date_range("2020-01-01", periods=len(X)),
    }
)


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("model", [SVR(), Ridge(), RandomForestRegressor()], ids=str)
def test_skrubs_text_encoder_is_not_fitted_to_learn_the_ranges(model, library, monkeypatch):
    raw = RAW if library == "pandas" else polars.from_pandas(RAW)
    pipeline, calls = skrub.tabular_pipeline(model), []
    truth = default_space(model, clone(pipeline)[:-1].fit_transform(raw), Y)
    monkeypatch.setattr(skrub.StringEncoder, "fit_transform", lambda *args, **_: calls.append(1))
    space = default_space(pipeline, raw, Y)
    assert calls == []
    for name, range_ in truth.items():
        assert 1 / 3 < space[f"{pipeline.steps[-1][0]}__{name}"].high / range_.high < 3


def test_skrubs_pipelines_get_their_models_spaces_in_a_list():
    models = [skrub.tabular_pipeline(model) for model in (Ridge(), SVR())]
    found = search(models, n_iter=3, cv=2, error_score="raise").fit(RAW.drop(columns="note"), Y)
    assert [list(space) for space in found.search_space_] == [
        ["ridge__alpha"],
        ["svr__C", "svr__gamma", "svr__epsilon"],
    ]
