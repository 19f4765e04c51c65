import gc
import math
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.fakes import HOOKS, X, bowl, column, make_search, run

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more of the test scores"
)


def broken(a, b):
    raise RuntimeError("out of memory")


def test_a_first_batch_that_fails_entirely_is_survived(strategy):
    calls = iter(range(10**6))
    with pytest.warns(FitFailedWarning, match="out of memory"):
        search = run(
            formula=lambda a, b: (bowl if next(calls) >= 24 else broken)(a, b),
            strategy=strategy,
            n_iter=30,
        )
    assert np.isnan(search.cv_results_["mean_test_score"][:12]).all()
    assert search.best_index_ >= 12


@pytest.mark.parametrize("error_score", [np.nan, 0])
def test_if_nothing_succeeds_the_cause_is_raised(strategy, error_score):
    with pytest.raises(ValueError, match=r"(?s)All the 40 fits failed.*out of memory"):
        run(formula=broken, strategy=strategy, error_score=error_score)


def test_if_every_score_is_nan_there_is_no_best_and_the_results_stay():
    search = make_search(formula=lambda a, b: math.nan)
    with pytest.raises(ValueError, match="None of the 20 candidates has a score"):
        search.fit(X)
    assert len(search.cv_results_["params"]) == 20
    assert not hasattr(search, "best_params_")


def test_error_score_raise_raises_and_keeps_what_finished():
    calls = iter(range(99))
    search = make_search(formula=lambda a, b: 1 / (next(calls) - 10), error_score="raise")
    with pytest.raises(ZeroDivisionError):
        search.fit(X)
    assert len(search.cv_results_["params"]) == 5


def test_a_failed_refit_keeps_the_results():
    calls = iter(range(99))
    search = make_search(formula=lambda a, b: 1 / (next(calls) - 40), error_score="raise")
    with pytest.raises(ZeroDivisionError):
        search.fit(X)
    assert search.best_params_ == search.cv_results_["params"][0]


@pytest.mark.parametrize("bad", [math.nan, -math.inf, -1e30])
def test_bad_scores_do_not_stop_it_converging(strategy, bad):
    search = run(formula=lambda a, b: bad if a > 0.5 else bowl(a, b), strategy=strategy, n_iter=60)
    assert search.best_score_ > -0.003


def test_a_numeric_error_score_is_not_mistaken_for_a_good_one(strategy):
    search = run(
        formula=lambda a, b: (broken if a > 0.5 else bowl)(a, b),
        strategy=strategy,
        n_iter=60,
        error_score=0,
    )
    assert 0 in search.cv_results_["mean_test_score"]
    assert -0.003 < search.best_score_ < 0


@pytest.mark.parametrize("failing", [0.4, 0.85])
def test_late_candidates_avoid_the_region_that_fails(strategy, failing):
    def formula(a, b):
        return broken(a, b) if a < failing else bowl(a - 0.63, b)

    late = [
        column(run(formula=formula, strategy=strategy, n_iter=60, random_state=seed), "a")[30:]
        for seed in range(3)
    ]
    assert np.mean(np.array(late) < failing) < 0.4 * failing


def test_each_kind_of_failure_warns_once():
    with warnings.catch_warnings(record=True, action="always") as caught:
        run(formula=lambda a, b: (broken if a > 0.5 else bowl)(a, b))
    assert [w.category for w in caught] == [FitFailedWarning, UserWarning]


def test_fitted_fold_models_are_not_kept(monkeypatch):
    models = []
    monkeypatch.setitem(HOOKS, "on_fit", lambda model: models.append(weakref.ref(model)))
    search = run()
    gc.collect()
    assert [ref() for ref in models if ref()] == [search.best_estimator_]


@pytest.mark.parametrize("limit", [{"n_iter": 50}, {"time_budget": 600}], ids=["counted", "timed"])
@pytest.mark.parametrize("space", [None, {"C": (0.1, 10.0)}], ids=["default", "own"])
def test_a_column_of_text_ends_the_search_within_three_candidates(space, limit):
    table = pd.DataFrame({"size": np.arange(40) % 7, "city": ["Oslo", "Rome"] * 20})
    search = DMPSORHSearchCV(LogisticRegression(), space, cv=2, **limit)
    with pytest.raises(ValueError, match=r"Column 'city'.*tabular_pipeline") as caught:
        search.fit(table, np.arange(40) % 2)
    assert len(str(caught.value)) < 1000
    assert (search.stop_reason_, len(search.cv_results_["params"]) <= 4) == ("failed", True)


@pytest.mark.filterwarnings("ignore:Scoring failed")
@pytest.mark.parametrize("limit", [{"n_iter": 50}, {"time_budget": 600}], ids=["counted", "timed"])
def test_a_scorer_that_never_works_ends_the_search_with_its_own_message(limit):
    search = DMPSORHSearchCV(LogisticRegression(), scoring="f1", cv=2, **limit)
    with pytest.raises(ValueError, match="pos_label=1 is not a valid label"):
        search.fit(X, ["yes", "no"] * 15)
    assert len(search.cv_results_["params"]) <= 4
