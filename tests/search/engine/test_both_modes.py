"""Each feature, with a number of candidates and with a time budget, in simulated time."""

import math
import pickle
import time
import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.fitting import Deadline
from tests.search.engine.simulation import NOW

SPACE = {"a": (0.0, 1.0)}

pytestmark = pytest.mark.usefixtures("simulated")


@pytest.fixture(params=[{"n_iter": 20}, {"time_budget": 60}], ids=["counted", "timed"])
def limit(request):
    return request.param


@pytest.fixture(params=[1, 8])
def n_jobs(request):
    return request.param


class Noisy(RegressorMixin, BaseEstimator):
    """Least squares with an error of its own, which is least at a = 0.3. So averaging helps."""

    def __init__(self, a=0.9, fixed=1.0, per_row=0.0, min_rows=0, unused=None):
        self.a, self.fixed, self.per_row = a, fixed, per_row
        self.min_rows, self.unused = min_rows, unused

    def fit(self, X, y):
        if len(X) < self.min_rows:
            raise ValueError("too few rows")
        NOW[0] += self.fixed + self.per_row * len(X)
        error = np.random.default_rng(int(self.a * 1e6)).normal(size=X.shape[1])
        self.coef_ = 1 + (0.2 + abs(self.a - 0.3)) * error / np.linalg.norm(error)
        self.rows_ = X[:, 0]
        return self

    def predict(self, X):
        return X @ self.coef_


def table(n_rows=300):
    X = np.random.default_rng(0).normal(size=(n_rows, 8))
    return X, X.sum(axis=1)


def search(model=None, space=SPACE, **options):
    options = {"random_state": 0, "strategy": "direct", "batch_size": 8, "cv": 3, **options}
    return DMPSORHSearchCV(model or Noisy(), space, **options)


def test_an_ensemble_has_members_and_beats_the_winner(limit, n_jobs):
    found = search(ensemble=True, n_jobs=n_jobs, **limit).fit(*table())
    assert len(found.ensemble_.estimators_) > 1
    assert found.score(*table()) > found.best_estimator_.score(*table())


def test_an_ensemble_can_be_added_to_a_stored_search(limit, tmp_path):
    found = search(space={"a": [0.1, 0.2, 0.4, 0.5]}, checkpoint=tmp_path / "run", **limit)
    assert len(found.fit(*table()).set_params(ensemble=True).fit(*table()).ensemble_.weights_) > 1


def test_patience_ends_a_search_and_a_resumed_one(limit, n_jobs, tmp_path):
    found = search(
        Noisy(fixed=0.1), patience=3, n_jobs=n_jobs, checkpoint=tmp_path / "run", **limit
    )
    reasons = [found.fit(*table()).stop_reason_ for _ in range(2)]
    assert reasons == ["patience"] * 2


def test_racing_drops_poor_candidates_and_keeps_a_good_one(limit, n_jobs):
    found = search(Noisy(fixed=0.4 * n_jobs), racing=True, n_jobs=n_jobs, **limit).fit(*table())
    assert found.cv_results_["dropped"].any()
    assert abs(found.best_params_["a"] - 0.3) < 0.1


def test_the_metric_that_refit_names_is_followed(limit, n_jobs):
    scoring = {"r2": "r2", "high": lambda model, X, y: model.a}
    found = search(scoring=scoring, refit="high", n_jobs=n_jobs, **limit).fit(*table())
    assert found.best_params_["a"] == np.nanmax(found.cv_results_["mean_test_high"]) > 0.85


def test_a_metric_without_values_gives_way_to_the_next(limit, n_jobs):
    scoring = {"none": lambda model, X, y: math.nan, "r2": "r2"}
    with pytest.warns(UserWarning, match="follows 'r2' instead"):
        found = search(scoring=scoring, refit=False, n_jobs=n_jobs, **limit).fit(*table())
    assert np.nanmax(found.cv_results_["mean_test_r2"]) > 0.98


def test_choices_may_be_arrays(limit):
    found = search(space={"unused": [np.zeros(2), np.ones(2)], "a": [0.3, 0.5]}, **limit)
    assert found.fit(*table()).best_params_["a"] == 0.3
    assert found.stop_reason_ == "exhausted"


def test_if_every_fit_fails_neither_the_folds_nor_the_time_are_blamed(limit, n_jobs):
    found = search(Noisy(min_rows=10**6), n_jobs=n_jobs, **limit)
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(ValueError, match=r"(?s)All the \d+ fits failed.*too few rows"),
    ):
        found.fit(*table(2000))
    assert found.stop_reason_ == ("n_iter" if "n_iter" in limit else "failed")


def test_a_search_on_samples_carries_on_with_all_the_rows(tmp_path):
    found = search(Noisy(fixed=0, per_row=1.7e-3), time_budget=60, checkpoint=tmp_path / "run")
    first = found.fit(*table(20_000)).cv_results_
    best, n_first = found.best_params_, len(first["params"])
    second = found.set_params(time_budget=None, n_iter=n_first + 2).fit(*table(20_000)).cv_results_
    assert second["dropped"].tolist() == [True] * n_first + [False] * 2
    assert second["params"][n_first] == best
    assert first["n_rows"].max() < second["n_rows"][n_first] == 13_334


def test_a_smaller_n_iter_after_a_search_on_samples_leaves_the_checkpoint_whole(tmp_path):
    found = search(Noisy(fixed=0, per_row=1.7e-3), time_budget=60, checkpoint=tmp_path / "run")
    first = found.fit(*table(20_000)).cv_results_["params"]
    for _ in range(2):
        again = found.set_params(time_budget=None, n_iter=2).fit(*table(20_000)).cv_results_
        assert again["params"][:-1] == first


@pytest.mark.parametrize("fixed", [3, 8])
def test_a_fixed_cost_is_not_taken_for_one_of_the_rows(fixed):
    found = search(Noisy(fixed=fixed), time_budget=60).fit(*table(40_000))
    assert (len(found.best_estimator_.rows_), NOW[0] <= 60) == (40_000, True)


def test_a_probe_that_fails_does_not_count_as_free():
    with pytest.warns(UserWarning, match="is fitted on"):
        search(Noisy(fixed=0, per_row=6e-3, min_rows=4500), time_budget=60).fit(*table(20_000))
    assert NOW[0] <= 60


def test_a_tiny_last_fold_does_not_choose_alone():
    rows = np.arange(9003)
    folds = [(np.delete(rows, test), test) for test in np.split(rows, [3000, 6000, 9000])]
    found = search(Noisy(fixed=5), cv=folds, time_budget=60).fit(*table(9003))
    assert np.isnan(found.cv_results_["split3_test_score"]).all()
    assert np.isfinite(found.cv_results_["split2_test_score"]).all()


def test_a_final_model_short_of_rows_has_the_latest_of_a_time_series():
    X, y = table(20_000)
    X[:, 0] = np.arange(len(X))
    with pytest.warns(UserWarning, match="is fitted on"):
        found = search(Noisy(fixed=0, per_row=0.01), cv=TimeSeriesSplit(3), time_budget=60).fit(
            X, y
        )
    rows = found.best_estimator_.rows_
    assert rows.tolist() == list(range(len(X) - len(rows), len(X)))


class SlowRidge(Ridge):
    def fit(self, X, y):
        NOW[0] += 0.01 * X.shape[0]
        return super().fit(X, y)


def test_a_final_model_short_of_rows_knows_every_category():
    rng = np.random.default_rng(0)
    level = rng.integers(0, 4, 20_000)
    level[rng.permutation(20_000)[:400]] = 4 + np.arange(400) % 40
    X, y = level[:, None], level % 3 + rng.normal(size=20_000)
    model, space = make_pipeline(OneHotEncoder(), SlowRidge()), {"slowridge__alpha": (0.1, 9.0)}
    with pytest.warns(UserWarning, match="is fitted on"):
        found = search(model, space, cv=KFold(3), time_budget=60).fit(X, y)
    assert found.predict(X).shape == y.shape
    assert NOW[0] <= 60


class BetterIsSlower(Noisy):
    def fit(self, X, y):
        NOW[0] += 0.13 * len(X) * (self.a == 0.3)
        return super().fit(X, y)


def test_a_better_setting_that_cannot_be_refitted_in_time_is_shown_and_does_not_win():
    found = search(BetterIsSlower(fixed=0.1), {"a": [0.3, 0.9]}, time_budget=60).fit(*table())
    assert (found.best_params_, len(found.best_estimator_.rows_)) == ({"a": 0.9}, 300)
    assert found.cv_results_["split2_test_score"][1] > found.cv_results_["split2_test_score"][0]
    assert "1 candidate, too slow to refit in time" in found.summary()


def test_a_setting_that_cannot_be_refitted_in_time_does_not_hold_up_the_search():
    model = BetterIsSlower(fixed=0.1)
    found = search(model, time_budget=60, initial_params=[{"a": 0.9}, {"a": 0.3}]).fit(*table())
    assert found.cv_results_["dropped"][1]
    assert len(found.cv_results_["params"]) > 20


def test_a_clone_of_the_ensemble_has_every_member_of_all_the_rows(limit):
    ensemble = search(ensemble=True, **limit).fit(*table()).ensemble_
    whole = sorted(member.a for member in ensemble.estimators_ if len(member.rows_) == 300)
    again = clone(ensemble).fit(*table())
    assert set(whole) <= {member.a for member in again.estimators_}
    assert again.predict(table()[0]) == pytest.approx(ensemble.predict(table()[0]))


def test_a_deadline_reaches_another_clock_as_a_duration():
    sent = pickle.dumps(Deadline.after(5))
    NOW[0] += 3600
    assert pickle.loads(sent).at == time.time() + 5
