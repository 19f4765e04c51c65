import itertools
import pickle

import numpy as np
import pytest
from sklearn.datasets import make_friedman1
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline
from sklearn.svm import SVR

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.fakes import make_search, run

X, Y = make_friedman1(150, noise=1, random_state=0)


def lines(search):
    return {k: v.strip() for k, v in (line.split(":", 1) for line in search.summary().splitlines())}


def test_it_compares_the_winner_with_the_model_as_given_and_prices_the_ensemble():
    search = DMPSORHSearchCV(SVR(), n_iter=10, ensemble=True, random_state=0).fit(X, Y)
    found, untuned = lines(search), search.cv_results_["mean_test_score"][0]
    assert found["Tried"] == "10 candidates in 50 fits. It stopped because n_iter was reached"
    assert found["Untuned"].startswith(f"{untuned:.5g}. The winner is")
    assert (
        f"{search.best_score_ - untuned:.3g} better, and is ahead on 5 of the 5" in found["Untuned"]
    )
    assert found["Ensemble"].startswith(f"{len(search.ensemble_.estimators_)} member")
    assert "the refit and the ensemble" in found["Time"]
    assert lines(pickle.loads(pickle.dumps(search))) == found


def test_it_says_when_the_model_as_given_won():
    search = DMPSORHSearchCV(KNeighborsRegressor(), n_iter=1).fit(X, Y)
    assert lines(search)["Winner"].startswith("the model as given")


def test_it_names_the_edge_and_leaves_out_what_does_not_apply():
    found = lines(run({"a": (0.5, 1.0), "b": (0.0, 0.4)}, refit=False))
    assert found["At an edge"].startswith("a at its lower end (0.5), b at its upper end (0.4)")
    assert list(found) == [
        *("Tried", "Best score", "Winner", "Mattered", "More time", "At an edge", "Time")
    ]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
def test_failures_are_counted_with_their_cause_and_a_notebook_escapes_it():
    def formula(a, b):
        if a == 1:
            raise ValueError("<script>\ntoo large")
        return a

    search = run({"a": [0, 1]}, formula)
    assert lines(search)["Failed"] == "2 fits, with ValueError: <script> too large"
    shown = search.summary()._repr_html_()
    assert (shown.startswith("<table>"), "&lt;script&gt;" in shown) == (True, True)


def test_it_names_what_mattered():
    assert lines(run(formula=lambda a, b: -((a - 0.3) ** 2), n_iter=30))["Mattered"] == "a"


def test_it_says_whether_the_best_score_was_still_rising():
    calls = itertools.count()
    assert lines(run(formula=lambda a, b: next(calls)))["More time"].startswith("may help")
    assert lines(run(formula=lambda a, b: -next(calls)))["More time"].startswith("is unlikely")


def test_it_claims_no_gain_from_the_one_fold_that_chose_the_winner():
    folds = [(np.arange(100), np.arange(100, 150))]
    search = DMPSORHSearchCV(SVR(), n_iter=8, cv=folds, random_state=0).fit(X, Y)
    untuned = search.cv_results_["mean_test_score"][0]
    assert search.best_score_ > untuned
    assert lines(search)["Untuned"] == (
        f"{untuned:.5g} on the same fold. That fold chose the winner, so it shows no gain"
    )


def test_it_advises_no_range_that_the_model_refuses():
    model = GradientBoostingRegressor(n_estimators=3, random_state=0)
    space = {"subsample": (0.99, 1.0), "learning_rate": (0.01, 0.1)}
    start = {"subsample": 1.0, "learning_rate": 0.1}
    found = lines(DMPSORHSearchCV(model, space, n_iter=1, initial_params=start).fit(X, Y))
    assert ("learning_rate" in found["At an edge"], "subsample" in found["At an edge"]) == (
        True,
        False,
    )


def test_the_winners_line_is_whole_in_a_pipeline():
    model = Pipeline([("a_step_with_a_long_name" * 6, SVR())])
    search = DMPSORHSearchCV(model, n_iter=6, random_state=0).fit(X, Y)
    assert all(f"{name}=" in lines(search)["Winner"] for name in search.best_params_)


def test_a_notebook_shows_it_beside_the_diagram_once_there_is_a_fit():
    search = DMPSORHSearchCV(SVR(), n_iter=2)
    assert "Best score" not in search._repr_mimebundle_()["text/html"]
    page = search.fit(X, Y)._repr_mimebundle_()["text/html"]
    assert ("Best score" in page, "sk-top-container" in page) == (True, True)


def test_it_needs_a_fit():
    with pytest.raises(NotFittedError):
        make_search().summary()
