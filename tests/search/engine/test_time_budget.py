"""A timed search, on a clock that only the fits move."""

import itertools
import math
import time
import warnings
from datetime import timedelta

import lightgbm
import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.model_selection import GroupKFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.engine.simulation import NOW, SimulatedPool

FITS, SCORED = [], []
SPACE = {"a": (0.0, 1.0)}


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    NOW[0] = 0.0
    FITS.clear()
    SCORED.clear()
    monkeypatch.setattr(time, "time", lambda: NOW[0])


class Slow(RegressorMixin, BaseEstimator):
    """Takes `seconds` for 1,000 rows, times its `size`. It is best at a = 0.3."""

    def __init__(self, a=0.9, size=1, seconds=1.0, power=1.0):
        self.a, self.size, self.seconds, self.power = a, size, seconds, power

    def fit(self, X, y, sample_weight=None):
        NOW[0] += self.seconds * self.size * (len(X) / 1000) ** self.power
        FITS.append((X[:, 0], y, sample_weight))
        self.n_rows_ = len(X)
        return self

    def predict(self, X):
        SCORED.append(X[:, 0])
        return np.sin(X[:, 0]) + self.a - 0.3


def rows(n):
    X = np.arange(n, dtype=float)[:, None]
    return X, np.sin(X[:, 0])


def timed(model, n_rows, budget, space=SPACE, **options):
    options = {"random_state": 0, "error_score": "raise", "strategy": "direct", **options}
    return DMPSORHSearchCV(model, space, time_budget=budget, **options).fit(*rows(n_rows))


def assert_truthful(search):
    results, best = search.cv_results_, search.best_index_
    assert search.best_params_ == results["params"][best]
    assert search.best_score_ == np.nanmax(results["mean_test_score"])
    ranked = np.isfinite(results["mean_test_score"])
    assert len(set(results["n_rows"][ranked])) == len(set(results["n_folds"][ranked])) == 1
    splits = np.array([results[f"split{k}_test_score"] for k in range(search.n_splits_)])
    assert np.isfinite(splits).sum(axis=0).tolist() == results["n_folds"].tolist()


@pytest.mark.filterwarnings("ignore:.*no time to fit the others")  # of refits of 16 s or more
@pytest.mark.parametrize("ensemble", [False, True])
@pytest.mark.parametrize(("n_rows", "power"), [(300, 1), (4000, 1), (18_000, 1), (4000, 2)])
def test_it_ends_on_time_uses_the_time_and_beats_the_model_as_given(n_rows, power, ensemble):
    search = timed(Slow(power=power), n_rows, 60, ensemble=ensemble)
    assert 35 < NOW[0] <= 60
    assert search.stop_reason_ == ("time_budget" if NOW[0] > 0.9 * 60 else "finished")
    assert search.cv_results_["params"][0] == {"a": 0.9}
    assert search.best_score_ >= search.cv_results_["mean_test_score"][0]
    assert search.best_estimator_.n_rows_ == n_rows
    assert_truthful(search)


def test_small_data_gets_every_fold_and_large_data_the_last_one():
    small = timed(Slow(), 200, 60, n_iter=2).cv_results_
    assert (len(small["params"]) > 50, np.median(small["n_folds"])) == (True, 5)
    NOW[0] = 0.0
    large = timed(Slow(seconds=0.1), 30_000, 60).cv_results_
    assert set(large["n_folds"]) == {1}
    assert np.isfinite(large["split4_test_score"]).all()


@pytest.mark.parametrize("seed", range(4))
def test_it_learns_which_settings_it_cannot_afford(seed):
    space = SPACE | {"size": (1, 1000, "log")}
    search = timed(Slow(seconds=0.05), 8000, 60, space, random_state=seed, strategy="guided")
    assert NOW[0] <= 60
    assert len(search.cv_results_["params"]) > 6


def test_no_saving_is_expected_of_a_value_below_all_that_were_timed():
    class WithLeaves(Slow):
        def __init__(self, a=0.9, size=100, leaf=10_000):
            super().__init__(a, size, seconds=0.004)
            self.leaf = leaf  # which does not change the time

    space = {"size": (50, 2000, "log"), "leaf": (1, 10_000, "log")}
    quick, slow = {"size": 110, "leaf": 10_000}, {"size": 2000, "leaf": 1}
    search = timed(WithLeaves(), 4000, 10, space, initial_params=[quick, slow])
    assert quick in search.cv_results_["params"]
    assert slow not in search.cv_results_["params"]
    assert NOW[0] <= 10


def test_a_winner_of_a_sample_may_take_twice_its_forecast_to_refit():
    class Steep(Slow):
        def fit(self, X, y):
            NOW[0] += 12 * (self.a != 0.9 and len(X) == 12_000)
            return super().fit(X, y)

    search = timed(Steep(), 12_000, 60)
    assert search.cv_results_["n_rows"].max() < 9600
    assert search.best_estimator_.n_rows_ == 12_000
    assert search.best_params_["a"] != 0.9
    assert NOW[0] <= 1.05 * 60


def test_a_costly_encoding_is_not_paid_for_on_every_fold():
    def encode(X):
        NOW[0] += len(X) / 3000
        return X

    model = make_pipeline(FunctionTransformer(encode), Slow(seconds=0.01))
    results = timed(model, 20_000, 60, {"slow__a": (0.0, 1.0)}, patience=8).cv_results_
    assert set(results["n_folds"]) == {1}


@pytest.mark.filterwarnings("ignore:The ensemble is the winner alone")
def test_a_member_whose_fit_fails_late_is_named():
    class FailsAsMember(Slow):
        def fit(self, X, y):
            if any(len(fit[0]) == 300 for fit in FITS):  # the winner has been refitted
                NOW[0] = 59
                raise MemoryError
            return super().fit(X, y)

    with pytest.warns(UserWarning, match="leaves out a model with .* whose fit failed"):
        timed(FailsAsMember(), 300, 60, ensemble=True)


@pytest.mark.parametrize("power", [1, 2])
def test_a_model_too_slow_for_all_the_rows_gets_as_many_as_time_allows(power):
    with pytest.warns(UserWarning, match=r"fitted on \d+ of the 200000 rows"):
        search = timed(Slow(power=power), 200_000, 60)
    assert NOW[0] <= 60
    assert search.best_estimator_.n_rows_ > 2 * search.cv_results_["n_rows"].max()
    assert "for lack of time" in search.summary()
    assert_truthful(search)


def test_a_model_that_needs_most_of_the_budget_is_searched_on_a_sample_and_refitted_on_all():
    search = timed(Slow(), 35_000, 60)
    assert NOW[0] <= 60
    assert search.cv_results_["n_rows"].max() < 10_000 < search.best_estimator_.n_rows_ == 35_000


@pytest.mark.parametrize("ensemble", [False, True])
def test_with_no_time_at_all_it_finishes_one_small_fit_and_says_so(ensemble):
    with pytest.warns(UserWarning, match="fitted on 157 of the 50000 rows.*time_budget=1"):
        search = timed(Slow(seconds=1000), 50_000, 1, ensemble=ensemble)
    assert [len(fit[0]) for fit in FITS] == [157]
    assert search.predict(rows(3)[0]).shape == (3,)


def test_with_no_time_at_all_a_table_too_small_to_sample_keeps_its_rows():
    timed(Slow(seconds=1000), 100, 1)
    assert [len(fit[0]) for fit in FITS] == [80, 100]


class SlowClassifier(ClassifierMixin, BaseEstimator):
    def __init__(self, a=0.5):
        self.a = a

    def fit(self, X, y, sample_weight=None):
        Slow().fit(X, y, sample_weight)
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        SCORED.append(X[:, 0])
        return np.zeros(len(X), dtype=int)


@pytest.mark.filterwarnings("ignore:best_estimator_ is fitted on")
@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), GroupKFold(3)], ids=["time", "groups"])
def test_samples_keep_rare_classes_groups_weights_and_the_order_of_time(cv):
    X, _ = rows(100_000)
    y, groups = (X[:, 0] % 9000 == 7).astype(int), X[:, 0] // 100
    search = DMPSORHSearchCV(SlowClassifier(), SPACE, time_budget=30, cv=cv, refit=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter")
        search.fit(X, y, groups=groups, sample_weight=X[:, 0] + 1)
    train, test = list(cv.split(X, y, groups if isinstance(cv, GroupKFold) else None))[-1]
    for (fitted, labels, weights), scored in zip(FITS, SCORED, strict=True):
        assert len(fitted) < len(train) / 4
        assert np.isin(fitted, train).all()
        assert np.isin(scored, test).all()
        assert scored[-1] == test[-1]
        assert (np.diff(fitted) > 0).all()
        assert labels.sum() >= 5
        assert np.array_equal(weights, fitted + 1)


def test_a_second_call_keeps_all_the_work_and_spends_a_new_budget(tmp_path):
    first = timed(Slow(), 4000, 60, checkpoint=tmp_path / "run").cv_results_["params"]
    NOW[0] = 0.0
    second = timed(Slow(), 4000, 60, checkpoint=tmp_path / "run")
    assert second.cv_results_["params"][: len(first)] == first
    assert len(second.cv_results_["params"]) > len(first)
    assert sum(params == {"a": 0.9} for params in second.cv_results_["params"]) == 1
    assert 40 < NOW[0] <= 60


@pytest.mark.filterwarnings("ignore:best_estimator_ is fitted on")
def test_a_larger_budget_moves_on_to_more_rows_and_ranks_only_those(tmp_path):
    first = timed(Slow(), 30_000, 20, checkpoint=tmp_path / "run")
    second = timed(Slow(), 30_000, 400, checkpoint=tmp_path / "run")
    n_first, results = len(first.cv_results_["params"]), second.cv_results_
    assert results["dropped"][:n_first].all()
    assert results["params"][n_first] == first.best_params_
    assert results["n_rows"][second.best_index_] == 24_000
    assert_truthful(second)


def test_a_checkpoint_passes_between_a_number_of_candidates_and_a_budget(tmp_path):
    search = DMPSORHSearchCV(Slow(), SPACE, n_iter=3, checkpoint=tmp_path / "run").fit(*rows(500))
    first = search.cv_results_["params"]
    second = search.set_params(time_budget=20).fit(*rows(500)).cv_results_["params"]
    third = search.set_params(time_budget=None, n_iter=len(second)).fit(*rows(500)).cv_results_
    assert (second[:3], third["params"]) == (first, second)
    assert np.isfinite(third["mean_test_score"]).all()


def test_ctrl_c_keeps_what_finished():
    class Interrupted(Slow):
        def fit(self, X, y):
            if NOW[0] > 30:
                raise KeyboardInterrupt
            return super().fit(X, y)

    search = DMPSORHSearchCV(Interrupted(), SPACE, time_budget=timedelta(minutes=1))
    with pytest.raises(KeyboardInterrupt):
        search.fit(*rows(2000))
    assert search.stop_reason_ == "interrupted"
    assert "interrupted" in search.summary()
    assert_truthful(search)


def test_it_stops_sooner_when_nothing_is_left_to_try_or_patience_runs_out():
    search = timed(Slow(), 300, 600, {"a": [0.1, 0.3, 0.9]})
    assert (search.stop_reason_, search.cv_results_["n_folds"].tolist()) == ("exhausted", [5] * 3)
    assert timed(Slow(), 300, 600, patience=4).stop_reason_ == "patience"


def test_a_fold_that_always_fails_is_left_out():
    def scoring(model, X, y):
        return math.nan if 150 in X else model.score(X, y)

    with pytest.warns(UserWarning, match="Fold 2 .* goes on without it"):
        search = timed(Slow(), 300, 60, scoring=scoring)
    assert search.cv_results_["n_folds"][search.best_index_] >= 4
    assert abs(search.best_params_["a"] - 0.3) < 0.1


@pytest.mark.usefixtures("simulated")
def test_every_worker_gets_a_fit(monkeypatch):
    start, n_running = SimulatedPool.start, []

    def noting_start(pool, task):
        start(pool, task)
        if not task.is_probe:
            n_running.append(pool.n_running)

    monkeypatch.setattr(SimulatedPool, "start", noting_start)
    assert_truthful(timed(Slow(), 300, 20, n_jobs=4, ensemble=True))
    assert n_running[:4] == [1, 2, 3, 4]


BOOSTERS = [
    lightgbm.LGBMRegressor(n_jobs=1, verbose=-1, random_state=0),
    HistGradientBoostingRegressor(random_state=0),
]


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("ensemble", [False, True])
@pytest.mark.parametrize("budget", [4, 90])
@pytest.mark.parametrize("model", BOOSTERS, ids=["lightgbm", "histogram"])
def test_a_booster_ends_on_time_and_best_params_rebuilds_it(model, budget, ensemble, slow_rounds):
    X, y = make_friedman1(400, noise=1, random_state=0)
    search = DMPSORHSearchCV(model, time_budget=budget, ensemble=ensemble, random_state=0).fit(X, y)
    assert NOW[0] <= 1.05 * budget
    rebuilt = clone(model).set_params(**search.best_params_).fit(X, y)
    assert rebuilt.get_params() == search.best_estimator_.get_params()
    assert np.array_equal(rebuilt.predict(X), search.best_estimator_.predict(X))
    assert_truthful(search)


def test_a_boosters_search_returns_a_model_after_a_fit_has_used_up_the_budget(slow_rounds):
    n_fits = itertools.count()

    def stall_once(X):
        NOW[0] += 90 * (len(X) == 320 and next(n_fits) == 2)
        return X

    X, y = make_friedman1(400, noise=1, random_state=0)
    model = make_pipeline(FunctionTransformer(stall_once), BOOSTERS[1])
    search = DMPSORHSearchCV(model, time_budget=90, random_state=0).fit(X, y)
    assert search.score(X, y) > 0.8


def test_one_slow_candidate_does_not_end_a_boosters_search(slow_rounds):
    X, y = make_friedman1(20_000, noise=1, random_state=0)
    model = HistGradientBoostingRegressor(max_iter=100, early_stopping=False, random_state=0)
    search = DMPSORHSearchCV(model, {"max_leaf_nodes": (2, 4)}, time_budget=50, random_state=0)
    assert len(search.fit(X, y).cv_results_["params"]) > 2
    assert 0.8 * 50 < NOW[0] <= 1.05 * 50


def test_a_booster_that_was_far_from_done_is_refitted_with_more_rounds(slow_rounds):
    X, y = make_friedman1(400, random_state=0)
    model = lightgbm.LGBMRegressor(learning_rate=0.02, n_jobs=1, verbose=-1)
    search = DMPSORHSearchCV(
        model, {"num_leaves": [8]}, time_budget=8, cv=[(range(300), range(300, 400))]
    )
    search.fit(X, y)
    rounds_of_refit = search.best_estimator_.booster_.num_trees()
    assert search.best_params_["n_estimators"] == rounds_of_refit
    assert rounds_of_refit >= 3 * 12  # its fit was ended after 15% of the time
    assert NOW[0] <= 8


@pytest.mark.parametrize("delay", [0, 300])
def test_a_quick_refit_keeps_its_rounds_when_the_search_ends_late(delay, slow_rounds):
    def refit(results):
        NOW[0] = 2000 + delay
        return np.nanargmax(results["mean_test_score"] * (results["param_n_estimators"] == 20))

    X, y = make_friedman1(100, noise=1, random_state=0)
    model = lightgbm.LGBMRegressor(learning_rate=0.5, n_jobs=1, verbose=-1)
    search = DMPSORHSearchCV(model, {"n_estimators": [20]}, time_budget=2000, cv=2, refit=refit)
    assert search.fit(X, y).best_estimator_.booster_.num_trees() == 20


def test_time_that_is_left_buys_a_forest_more_trees(monkeypatch):
    fit = RandomForestRegressor.fit

    def slow_fit(self, X, y):
        NOW[0] += (self.n_estimators - len(getattr(self, "estimators_", ()))) * len(X) / 1000
        return fit(self, X, y)

    monkeypatch.setattr(RandomForestRegressor, "fit", slow_fit)
    X, y = make_friedman1(300, noise=1, random_state=0)
    search = DMPSORHSearchCV(RandomForestRegressor(random_state=0), time_budget=200, ensemble=True)
    search.set_params(random_state=0, cv=[(range(240), range(240, 300))]).fit(X, y)
    assert NOW[0] <= 200
    assert sum(member.n_estimators for member in search.ensemble_.estimators_) > 100
    assert search.cv_results_["param_n_estimators"][0] == 29  # in a 28th of the budget
    assert len({member.random_state for member in search.ensemble_.estimators_}) > 1


@pytest.mark.parametrize("budget", [30, 45, 60])
def test_without_an_ensemble_the_final_forest_has_more_trees_than_the_search(budget, monkeypatch):
    fit = RandomForestRegressor.fit

    def slow_fit(self, X, y, **params):
        NOW[0] += (self.n_estimators - len(getattr(self, "estimators_", ()))) * len(X) / 50_000
        return fit(self, X[:200], y[:200], **params)

    monkeypatch.setattr(RandomForestRegressor, "fit", slow_fit)
    X, y = make_friedman1(8000, noise=1, random_state=0)
    search = DMPSORHSearchCV(RandomForestRegressor(random_state=0), time_budget=budget)
    search.set_params(random_state=0).fit(X, y)
    assert NOW[0] <= 1.05 * budget
    assert len(search.best_estimator_) > search.cv_results_["param_n_estimators"][1]


def test_a_clusterer_is_scored_on_the_sample_that_it_was_fitted_on():
    def scoring(model, X, y):
        return float(np.array_equal(FITS[-1][0], X[:, 0]))

    everything = np.arange(30_000)
    search = timed(Slow(), 30_000, 60, cv=[(everything, everything)], scoring=scoring, patience=3)
    assert search.cv_results_["n_rows"].max() < 30_000
    assert set(search.cv_results_["mean_test_score"]) == {1}


def test_the_progress_bar_counts_seconds(capsys):
    timed(Slow(), 2000, 60, verbose=1)
    assert "/60 s" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"time_budget": bad}, "time_budget must be") for bad in (0, -1, "10m", True, math.nan)),
        ({"time_budget": math.inf}, "finite"),
        ({"time_budget": timedelta(0)}, "positive"),
        ({"time_budget": 5, "timeout": 5}, "Leave one of them out"),
    ],
)
def test_a_bad_budget_is_refused_before_any_fit(options, message):
    with pytest.raises(ValueError, match=message):
        DMPSORHSearchCV(Slow(), SPACE, **options).fit(*rows(50))
    assert not FITS


@pytest.mark.parametrize("size", [3, 5])
def test_a_slow_initial_setting_is_still_compared_with_the_model_as_given(size):
    space = SPACE | {"size": (1, 5)}
    search = timed(Slow(a=0.3), 1000, 11, space, initial_params={"a": 0.9, "size": size})
    assert search.cv_results_["params"][0] == {"a": 0.9, "size": size}
    assert search.best_estimator_.a == 0.3


@pytest.mark.usefixtures("simulated")
@pytest.mark.parametrize("n_jobs", [2, 8])
def test_with_several_workers_a_slow_booster_leaves_time_for_an_ensemble(n_jobs, slow_rounds):
    X, y = make_friedman1(400, noise=1, random_state=0)
    options = {"time_budget": 40, "ensemble": True, "n_jobs": n_jobs, "random_state": 0}
    search = DMPSORHSearchCV(BOOSTERS[1], **options).fit(X, y)
    assert len(search.ensemble_.estimators_) > 1
    assert NOW[0] <= 1.05 * 40
