"""A time budget with real workers. Nothing here asserts how long anything took."""

import os
import time

import joblib
import numpy as np
import psutil
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge

from dmpsorh_tune import DMPSORHSearchCV
from tests.processes import wait_until
from tests.search.workers.test_backends import client  # noqa: F401

X = np.random.default_rng(0).normal(size=(1500, 20))
Y = X[:, 0] + 3 * np.random.default_rng(1).normal(size=1500)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "threading", "dask"])
def test_racing_several_metrics_and_an_ensemble_work_together(backend, request):
    if backend == "dask":
        request.getfixturevalue("client")
    options = {"scoring": ["r2", "neg_mean_absolute_error"], "refit": "r2", "random_state": 0}
    options |= {"time_budget": 600, "patience": 6, "racing": True, "ensemble": True, "n_jobs": 2}
    with joblib.parallel_config(backend=backend):
        search = DMPSORHSearchCV(Ridge(), {"alpha": (1.0, 1e4, "log")}, **options).fit(X, Y)
    assert search.stop_reason_ == "patience"
    assert search.best_score_ >= search.cv_results_["mean_test_r2"][0]
    assert search.predict(X) == pytest.approx(search.ensemble_.predict(X))
    assert np.array_equal(
        search.best_estimator_.coef_, Ridge(**search.best_params_).fit(X, Y).coef_
    )


class Hanging(RegressorMixin, BaseEstimator):
    """Hangs on so many rows or more with a = 2, and leaves its process id in `folder`."""

    def __init__(self, a=1, hangs_from=0, folder=None):
        self.a, self.hangs_from, self.folder = a, hangs_from, folder

    def fit(self, X, y):
        if self.a == 2 and len(X) >= self.hangs_from:
            (self.folder / str(os.getpid())).touch()
            time.sleep(600)
        self.n_rows_ = len(X)
        return self

    def predict(self, X):
        return self.a * X[:, 0] / 2


def hanging_search(model, **options):
    return DMPSORHSearchCV(model, {"a": [1, 2]}, cv=2, **options).fit(X[:100], X[:100, 0])


@pytest.mark.slow
def test_a_fit_that_outlasts_the_budget_is_ended_and_the_refit_is_made(tmp_path):
    search = hanging_search(Hanging(folder=tmp_path), time_budget=15, n_jobs=2)
    assert (search.best_params_, search.best_estimator_.n_rows_) == ({"a": 1}, 100)
    for pid in os.listdir(tmp_path):
        wait_until(lambda pid=pid: not psutil.pid_exists(int(pid)))


def test_fit_timeout_ends_a_refit_too_and_the_next_candidate_is_refitted(tmp_path):
    model = Hanging(hangs_from=100, folder=tmp_path)
    with pytest.warns(UserWarning, match="could not be fitted on all the rows.*fit_timeout=3"):
        search = hanging_search(model, time_budget=600, fit_timeout=3)
    assert (search.best_params_, search.best_estimator_.n_rows_) == ({"a": 1}, 100)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_if_every_fit_times_out_the_error_says_that_start_up_counts(tmp_path):
    search = DMPSORHSearchCV(Hanging(2, folder=tmp_path), {"a": [2]}, cv=[([0], [1])])
    with pytest.raises(ValueError, match="start-up counts"):
        search.set_params(time_budget=600, fit_timeout=0.2).fit(X[:2], Y[:2])
