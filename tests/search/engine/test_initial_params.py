import numpy as np
import pytest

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


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"a": 7}, r"a=7 is not in Real\(low=0.0, high=1.0"),
        ({"c": 1}, "'c' is not among the searched parameters"),
        ([0.5, 0.5], "must be a dict of settings"),
    ],
)
def test_mistakes_are_named_before_any_fit(given, message, fits):
    with pytest.raises((TypeError, ValueError), match=message):
        run(initial_params=given)
    assert not fits
