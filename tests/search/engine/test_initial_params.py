import numpy as np
import pytest
from lightgbm import LGBMRegressor
from sklearn.datasets import make_friedman1
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVR

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.fakes import column, run


def test_they_are_tried_first_as_given_and_once(strategy):
    given = [{"a": 0.123, "b": 1}, {"a": 0.9}, {"a": 0.123, "b": 1.0}]
    rows = run(initial_params=given, strategy=strategy).cv_results_["params"]
    assert rows[:2] == [{"a": 0.123, "b": 1.0}, {"a": 0.9, "b": 0.5}]
    assert len({str(row) for row in rows}) == len(rows) == 20


def test_a_missing_value_is_drawn_if_the_estimators_own_is_out_of_range():
    search = run({"a": (0.0, 1.0), "b": (2.0, 3.0)}, initial_params={"a": 0.25}, n_iter=1)
    assert search.best_params_["a"] == 0.25
    assert 2 <= search.best_params_["b"] <= 3


def test_they_are_built_upon(strategy):
    def needle(a, b):
        return np.exp(-((a - 0.8) ** 2 + (b - 0.1) ** 2) / 0.005)

    start = {"a": 0.76, "b": 0.14}
    search = run(formula=needle, initial_params=start, strategy=strategy, n_iter=50)
    assert needle(**start) < 0.55 < 0.8 < search.best_score_


def test_they_find_their_alternative():
    space = [{"a": (0.0, 1.0)}, {"a": (2.0, 3.0), "b": [1, 2]}]
    assert column(run(space, initial_params={"b": 2}, n_iter=1), "b") == [2]


def test_one_outside_the_space_is_tried_as_it_is():
    assert column(run(initial_params={"a": 7}, n_iter=3), "a")[0] == 7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:.*n_iter left no candidate for it")
@pytest.mark.parametrize("n_iter", [1, 4], ids=["as given", "tuned"])
@pytest.mark.parametrize(
    "model",
    [
        LGBMRegressor(n_jobs=1, verbose=-1, random_state=0),
        KNeighborsRegressor(),
        MLPRegressor(max_iter=5, random_state=0),
        [SVR(), KNeighborsRegressor()],
    ],
    ids=["booster", "neighbours", "network", "list"],
)
def test_the_last_winner_is_accepted_with_fewer_rows(model, n_iter):
    X, y = make_friedman1(300, noise=1, random_state=0)
    search = DMPSORHSearchCV(model, n_iter=n_iter, cv=2, random_state=0)
    winner = search.fit(X, y).best_params_
    tried = search.set_params(initial_params=winner, n_iter=3).fit(X[:150], y[:150]).cv_results_
    kept = {k: v for k, v in winner.items() if k not in ("n_estimators", "max_iter")}
    assert any(kept.items() <= params.items() for params in tried["params"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"c": 1}, "'c' is not among the searched parameters"),
        ([0.5, 0.5], "must be a dict of settings"),
    ],
)
def test_mistakes_are_named_before_any_fit(given, message, fits):
    with pytest.raises((TypeError, ValueError), match=message):
        run(initial_params=given)
    assert not fits
