import math

import numpy as np
import pandas as pd
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import ElasticNet, RidgeClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from dmpsorh_tune import Categorical, DMPSORHSearchCV, Integer, Real
from dmpsorh_tune.search.space.alternatives import Alternatives
from tests.search.fakes import Formula, column, flat, outcome, run

IRIS = load_iris(return_X_y=True)
PIPELINE = Pipeline([("scale", StandardScaler()), ("model", SVC())])


def read(estimator, space):
    return Alternatives(estimator, space, 0).describe()[0]


@pytest.mark.parametrize(
    ("entry", "meaning"),
    [
        ((0.5, 2), Real(0.5, 2)),
        ((1e-3, 1, "LOG"), Real(1e-3, 1, log=True)),
        ((1e-3, 1, "Log-Uniform"), Real(1e-3, 1, log=True)),
        ((0.0, 1.0, "linear"), Real(0, 1)),
        ((0, 1, "uniform"), Real(0, 1)),
        ((False, True), Categorical([False, True])),
        ((1, 2, 3), Categorical([1, 2, 3])),
        ((None, 5), Categorical([None, 5])),
        ([1, 5], Categorical([1, 5])),
        (np.array([0.1, 1.0]), Categorical([0.1, 1.0])),
        (range(10, 0, -3), Integer(1, 10, step=3)),
        (FloatDistribution(0, 1, step=0.25), Real(0, 1, step=0.25)),
        (IntDistribution(1, 64, log=True), Integer(1, 64, log=True)),
        (CategoricalDistribution(["x", None]), Categorical(["x", None])),
    ],
)
def test_spellings(entry, meaning):
    assert read(Formula(), {"a": entry}) == {"a": meaning}


@pytest.mark.parametrize(
    ("estimator", "name", "entry", "kind"),
    [
        (SVC(), "C", (1, 1000), Real),
        (SVC(), "degree", (2, 5), Integer),
        (PIPELINE, "model__C", (1, 1000, "log"), Real),
        (ElasticNet(), "l1_ratio", (0, 1), Real),
        (RandomForestClassifier(), "max_features", (1, 10), Integer),
        (RandomForestClassifier(), "max_features", (0.1, 1), Real),
        (RandomForestClassifier(), "min_samples_split", (2, 20), Integer),
        (RandomForestClassifier(), "n_estimators", (10, 1e3), Integer),
    ],
)
def test_whole_ends_give_integers_unless_the_parameter_takes_fractions(
    estimator, name, entry, kind
):
    assert type(read(estimator, {name: entry})[name]) is kind


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"model__gama": (0.1, 1.0)}, "'model__gama'.*Did you mean 'model__gamma'"),
        ({"C": (0.1, 1.0)}, "Did you mean 'model__C'"),
        ({"model": [SVC(), RidgeClassifier()], "model__C": [1]}, "its own dict in a list"),
        ({"model__C": (10, 1)}, r"'model__C'.*the list \[10, 1\]"),
        ({"model__C": (0, 1, "log")}, "'model__C'.*above zero"),
        ({"model__C": (1, math.inf)}, "'model__C'.*not finite"),
        ({"model__C": (1, 10, "loguniform")}, r"Write \(1, 10, 'log'\)"),
        ({"model__C": []}, "'model__C'.*no choices"),
        ({"model__C": 1.0}, r"'model__C'.*write the list \[1.0\]"),
        ({"model__kernel": "rbf"}, r"'model__kernel'.*\['rbf'\]"),
        ({"model__C": ("1e-3", "1e3", "log")}, r"YAML.*\(0.001, 1000.0, 'log'\)"),
        ({"model__C": stats.loguniform(0, 1)}, "'model__C'.*Check its arguments"),
        ({"model__C": stats.loguniform}, "'model__C'"),
        ([], "list of at least one"),
        ({f"p{i}": [0] for i in range(1001)}, "the limit is 1000"),
    ],
)
def test_a_mistake_is_named_before_any_fit(space, message):
    with pytest.raises((TypeError, ValueError), match=message):
        DMPSORHSearchCV(PIPELINE, space).fit("no fit", "works!")


def test_choices_arrive_as_given(strategy, fits):
    choices = [(8,), (8, 4), {"k": 1}, None, 1, 1.0, "1", True]
    search = run({"a": choices}, flat, strategy=strategy, refit=False)
    assert sorted(map(repr, column(search, "a"))) == sorted(map(repr, choices))
    assert {repr(a) for a, _ in fits} == set(map(repr, choices))
    assert list(map(repr, pd.DataFrame(search.cv_results_)["param_a"])) == [
        repr(a) for a in column(search, "a")
    ]


def test_steps_can_be_chosen_and_the_callers_objects_stay_untouched(strategy):
    scaler, svc, ridge = MinMaxScaler(), SVC(), RidgeClassifier()
    space = [
        {"scale": [scaler, "passthrough"], "model": [svc], "model__C": (0.1, 10, "log")},
        {"model": [ridge], "model__alpha": (0.1, 10, "log")},
    ]
    search = DMPSORHSearchCV(PIPELINE, space, n_iter=14, cv=2, strategy=strategy, random_state=0)
    assert search.fit(*IRIS).score(*IRIS) > 0.9
    assert {params.get("scale") for params in search.cv_results_["params"]} == {
        scaler,
        "passthrough",
        None,
    }
    for given in (scaler, svc, ridge, *PIPELINE.named_steps.values()):
        assert vars(given) == vars(type(given)())


def test_alternatives_share_the_budget_and_never_mix(strategy):
    space = [{"a": (0.0, 1.0)}, {"b": (0.0, 1.0)}, {"a": [5.0], "b": (2.0, 3.0)}, {}]
    rows = run(space, strategy=strategy, n_iter=16).cv_results_["params"]
    assert len(rows) == 16
    assert {tuple(row) for row in rows} == {("a",), ("b",), ("a", "b"), ()}
    assert all(row["a"] == 5 and row["b"] >= 2 for row in rows if len(row) == 2)


def test_a_budget_as_large_as_the_number_of_alternatives_tries_each(strategy):
    space = [{"a": [float(i)], "b": (0.0, 1.0)} for i in range(12)]
    assert sorted(column(run(space, strategy=strategy, n_iter=12), "a")) == list(range(12))


def test_a_log_integer_starts_evenly_and_reaches_both_ends(strategy):
    space = {"a": Integer(1, 1024, log=True)}
    starts = [
        column(run(space, strategy=strategy, n_iter=4, random_state=s), "a") for s in range(30)
    ]
    assert 0.4 < np.mean(np.array(starts) < 32) < 0.65
    for formula, end in [(lambda a, b: a, 1024), (lambda a, b: -a, 1)]:
        assert run(space, formula, strategy=strategy, n_iter=30).best_params_ == {"a": end}


def test_an_optimum_on_the_edge_stays_in_range_and_on_its_step(strategy):
    space = {"a": (1e-5, 0.3, "log"), "b": Real(0, 0.3, step=0.1)}
    search = run(space, lambda a, b: a + b, strategy=strategy, n_iter=40)
    assert all(1e-5 <= a <= 0.3 for a in column(search, "a"))
    assert set(column(search, "b")) == {0, 0.1, 0.2, 0.3}
    assert search.best_params_ == {"a": 0.3, "b": 0.3}


@pytest.mark.parametrize(
    "space",
    [
        {"a": [0.1, 0.2, 0.9], "b": range(4)},
        {"a": [0.1, 0.2, 0.9, 0.9], "b": stats.randint(0, 4)},
        [{"a": [1, 2], "b": range(4)}, {"a": [2, 3], "b": range(4)}],
    ],
)
def test_a_small_space_is_fitted_once_and_the_search_stops(strategy, space, fits):
    search = run(space, strategy=strategy, n_iter=100, refit=False)
    assert len(set(fits)) == len(search.cv_results_["params"]) == 12
    assert len(fits) == 24
    assert search.stop_reason_ == "exhausted"


@pytest.mark.parametrize("huge", [range(10**15), Categorical(range(0, 10**30, 7))])
def test_a_huge_range_is_never_expanded(strategy, huge):
    search = run({"a": huge}, lambda a, b: -abs(math.log1p(a) - 30), strategy=strategy, n_iter=12)
    assert all(a in getattr(huge, "choices", huge) for a in column(search, "a"))


def test_distributions_are_searched_and_not_only_drawn(strategy):
    space = {"a": stats.norm(0, 1), "b": stats.expon()}
    assert run(space, strategy=strategy, n_iter=60).best_score_ > -0.005


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="new in SciPy 1.15")
def test_new_style_distributions_are_searched():
    space = {"a": stats.Normal(), "b": stats.Uniform(a=0, b=1)}
    assert run(space, n_iter=30).best_score_ > -0.005


def test_any_object_with_rvs_works():
    class Layers:
        def rvs(self, random_state):
            return (8,) * random_state.randint(1, 4)

    first, second = (run({"a": Layers()}, lambda a, b: len(a)) for _ in range(2))
    assert first.best_params_ == {"a": (8, 8, 8)}
    assert outcome(first) == outcome(second)
