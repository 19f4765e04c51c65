"""The final fits: a winner that fails, and the limit on the time to predict."""

import tracemalloc

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import TimeSeriesSplit

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.ensemble import Ensemble
from tests.search.engine.simulation import NOW

X = np.random.default_rng(0).normal(size=(600, 2))
Y = X[:, 0]

pytestmark = pytest.mark.usefixtures("simulated")


@pytest.fixture(params=[{"n_iter": 8}, {"time_budget": 600}], ids=["counted", "timed"])
def limit(request):
    return request.param


class Line(RegressorMixin, BaseEstimator):
    """Is best at a = 1. From `fails_from` on, it cannot be fitted on all the rows."""

    def __init__(self, a=0.1, fails_from=9, to_predict=0.0, by_rows=0.0):
        self.a, self.fails_from = a, fails_from
        self.to_predict, self.by_rows = to_predict, by_rows

    def fit(self, X, y):
        NOW[0] += 0.1
        if self.a >= self.fails_from and len(X) == len(Y):
            raise MemoryError("too many rows")
        self.n_rows_ = len(X)
        return self

    def predict(self, X):
        NOW[0] += (self.to_predict + self.by_rows * self.a * self.n_rows_) * len(X)
        return self.a * X[:, 0] + 0.3 * np.sin(1e3 * self.a * X[:, 1])


def search(model, values=(0.1, 0.5, 0.8, 1.0), **options):
    return DMPSORHSearchCV(model, {"a": list(values)}, **{"cv": 3, "random_state": 0, **options})


@pytest.mark.parametrize("ensemble", [False, 1])
def test_if_the_winners_refit_fails_the_next_best_is_returned(limit, ensemble):
    found = search(Line(fails_from=0.8), ensemble=ensemble, **limit)
    with pytest.warns(UserWarning, match="could not be fitted on all the rows.*too many rows"):
        found.fit(X, Y)
    assert (found.best_params_, found.best_estimator_.n_rows_) == ({"a": 0.5}, len(X))
    assert found.best_score_ == np.nanmax(found.cv_results_["mean_test_score"])
    assert "2 candidates, whose refit failed" in found.summary()


def test_if_every_refit_fails_a_counted_search_raises_and_keeps_its_ranking():
    found = search(Line(fails_from=0))
    with pytest.raises(MemoryError):
        found.fit(X, Y)
    assert found.best_params_ == {"a": 1.0}
    assert np.isfinite(found.cv_results_["mean_test_score"]).all()


def test_if_every_refit_fails_a_timed_search_returns_the_model_of_a_fold():
    with pytest.warns(UserWarning, match="rows") as caught:
        found = search(Line(fails_from=0), time_budget=600).fit(X, Y)
    assert "fitted on 400 of the 600 rows" in str(caught[-1].message)
    assert (found.best_params_, found.best_estimator_.n_rows_) == ({"a": 1.0}, 400)


def test_a_refit_that_more_rows_make_too_slow_to_predict_gives_way(limit):
    model = Line(by_rows=1e-7)  # the first fold has 150 rows
    found = search(model, cv=TimeSeriesSplit(3), predict_time_limit=4e-5, **limit).fit(X, Y)
    assert found.best_params_ == {"a": 0.5}


def test_an_ensemble_loses_members_until_its_own_predict_keeps_the_limit(limit, monkeypatch):
    predict = Ensemble.predict

    def slow_to_average(self, X):
        NOW[0] += 2e-6 * len(self.estimators_) * len(X) * (type(self) is Ensemble)
        return predict(self, X)

    monkeypatch.setattr(Ensemble, "predict", slow_to_average)
    found = search(Line(to_predict=1e-6), (0.8, 0.9, 1.0, 1.1, 1.2), ensemble=True, **limit)
    assert len(found.fit(X, Y).ensemble_.estimators_) > 3
    assert 1 < len(found.set_params(predict_time_limit=1e-5).fit(X, Y).ensemble_.estimators_) <= 3


def test_the_summary_gives_an_ensembles_latency_beside_its_rate(monkeypatch):
    predict = Ensemble.predict

    def slow_to_call(self, X):
        NOW[0] += 0.05 + 1e-4 * len(X)
        return predict(self, X)

    monkeypatch.setattr(Ensemble, "predict", slow_to_call)
    summary = search(Line(), ensemble=True).fit(X, Y).summary()
    assert "about 0.0001 seconds a row, and a single row in 0.05 seconds" in summary


def test_timing_a_wide_table_takes_little_memory():
    wide = np.random.default_rng(0).normal(size=(100, 5000))
    tracemalloc.start()
    search(Line(), [1.0], predict_time_limit=1).fit(wide, wide[:, 0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * wide.nbytes
