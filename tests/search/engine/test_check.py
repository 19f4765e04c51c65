"""The winner of a timed search has to hold up on rows that did not choose it."""

import math

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_score

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.engine.simulation import NOW

N_ROWS = 20_000
X = np.arange(N_ROWS, dtype=float)[:, None]
Y = np.zeros(N_ROWS)

pytestmark = pytest.mark.usefixtures("simulated")


class Constant(RegressorMixin, BaseEstimator):
    def __init__(self, a=0.0):
        self.a = a

    def fit(self, X, y):
        NOW[0] += 1e-4 * len(X)
        self.n_rows_ = len(X)
        return self

    def predict(self, X):
        return np.full(len(X), self.a)


def search(slopes, **options):
    """On fold k, a setting scores `a` times ``slopes[k]``. The search uses the last fold."""

    def scoring(model, X, y):
        return model.predict(X)[0] * slopes[int(X[0, 0]) * 5 // N_ROWS]

    options = {"time_budget": 60, "cv": KFold(5), "scoring": scoring, **options}
    return DMPSORHSearchCV(Constant(), {"a": [0.0, 1.0, 2.0]}, **options).fit(X, Y)


def line(found, label):
    lines = dict(line.split(":", 1) for line in found.summary().splitlines())
    return lines[label].strip()


def test_a_winner_that_is_ahead_on_another_fold_is_returned_with_that_score():
    found = search([-9, -9, -9, 0.5, 3])
    assert (found.best_params_, found.best_score_) == ({"a": 2}, 6)
    assert line(found, "Check").startswith("the winner scores 1 and the untuned model 0, on 1 fold")
    assert "shows no gain" in line(found, "Untuned")


@pytest.mark.parametrize(
    "options", [{}, {"n_jobs": 2, "time_budget": 30}, {"ensemble": True}, {"refit": False}]
)
def test_a_winner_of_one_odd_fold_gives_way_to_the_model_as_given(options):
    found = search([-1, -1, -1, -1, 100], **options)
    results = found.cv_results_
    assert (found.best_params_, found.best_score_) == ({"a": 0}, 0)
    assert results["rank_test_score"][found.best_index_] == 1
    assert sorted(results["split4_test_score"]) == [0, 100, 200]
    assert "scores -2 and the untuned model 0, on 4 folds" in line(found, "Check")
    assert not found.refit or found.predict(X[:1]) == [0]


def test_the_other_folds_overrule_one_unlucky_check():
    found = search([1, 1, 1, -1, 1])
    assert found.best_params_ == {"a": 2}
    assert "scores 1 and the untuned model 0, on 4 folds" in line(found, "Check")


def test_a_fold_without_scores_has_no_vote():
    assert search([-1, -1, -1, math.nan, 1]).best_params_ == {"a": 0}


def test_a_search_on_every_fold_says_on_how_many_the_winner_was_ahead():
    found = search([1, 1, 1, -1, 1], time_budget=6000)
    assert "Check" not in found.summary()
    assert "is ahead on 4 of the 5 folds" in line(found, "Untuned")


def test_a_winner_that_there_is_no_time_to_check_does_not_win():
    def scoring(model, X, y):
        NOW[0] += 35 * model.a
        return model.a

    found = DMPSORHSearchCV(Constant(), {"a": [0.0, 1.0]}, time_budget=60, cv=5, scoring=scoring)
    assert found.fit(X, Y).best_params_ == {"a": 0}
    assert found.cv_results_["split4_test_score"].tolist() == [0, 1]
    assert "1 candidate, too slow" in found.summary()


def test_a_resumed_search_is_checked_again(tmp_path):
    for _ in range(2):
        assert search([-1, -1, -1, -1, 100], checkpoint=tmp_path / "run").best_params_ == {"a": 0}


def test_a_poor_candidate_does_not_win_by_having_more_folds_than_the_model_as_given():
    """The plan asks for several folds, and then a stall leaves time only for the quick settings."""
    stalls = iter([0, 0, 40])

    def scoring(model, X, y):
        NOW[0] += (12 if model.a == 0 else 0.1) + next(stalls, 0)
        return -model.a

    options = {"time_budget": 72, "scoring": scoring, "cv": 5, "random_state": 0}
    found = DMPSORHSearchCV(Constant(), {"a": (1.0, 2.0)}, strategy="direct", **options)
    results = found.fit(X[:100], Y[:100]).cv_results_
    assert results["n_folds"][:2].tolist() == [2, 5]
    assert (found.best_params_, found.best_score_) == ({"a": 0}, 0)
    assert "on 2 of 5 folds" in line(found, "Best score")


def test_a_winner_that_raises_in_the_check_gives_way_even_if_errors_are_to_be_raised():
    def scoring(model, X, y):
        if model.a and X[0, 0] < 0.8 * N_ROWS:
            raise ValueError("only the last fold suits this setting")
        return model.a

    assert search([], scoring=scoring, error_score="raise").best_params_ == {"a": 0}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_in_a_list_the_model_to_beat_has_all_its_rounds(n_jobs, slow_rounds):
    X, y = make_friedman1(400, noise=1, random_state=0)
    booster = HistGradientBoostingRegressor(random_state=0)  # its 100 rounds take 10 seconds
    models = [Ridge(), Ridge(fit_intercept=False), booster]
    found = DMPSORHSearchCV(models, time_budget=40, patience=1, n_jobs=n_jobs, random_state=0)
    results = found.fit(X, y).cv_results_
    untuned = results["split4_test_score"][results["param_model"] == 2][0]
    assert untuned == pytest.approx(cross_val_score(booster, X, y)[4])


def test_a_list_of_slow_boosters_ends_on_time(slow_rounds):
    X, y = make_friedman1(400, noise=1, random_state=0)
    models = [HistGradientBoostingRegressor(random_state=seed) for seed in range(5)]
    found = DMPSORHSearchCV(models, time_budget=40, random_state=0).fit(X, y)
    assert NOW[0] <= 40
    assert found.best_estimator_.n_iter_ == 100
