import pickle

import pytest
from sklearn.datasets import make_friedman1
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsRegressor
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
    assert f"{search.best_score_ - untuned:.3g} better, which is more than the" in found["Untuned"]
    assert found["Ensemble"].startswith(f"{len(search.ensemble_.estimators_)} member")
    assert "the refit and the ensemble" in found["Time"]
    assert lines(pickle.loads(pickle.dumps(search))) == found


def test_it_says_when_the_model_as_given_won():
    search = DMPSORHSearchCV(KNeighborsRegressor(), n_iter=1).fit(X, Y)
    assert lines(search)["Winner"].startswith("the model as given")


def test_it_names_the_edge_and_leaves_out_what_does_not_apply():
    found = lines(run({"a": (0.5, 1.0), "b": (0.0, 0.4)}, refit=False))
    assert found["At an edge"].startswith("a at its lower end (0.5), b at its upper end (0.4)")
    assert list(found) == ["Tried", "Best score", "Winner", "At an edge", "Time"]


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


def test_it_needs_a_fit():
    with pytest.raises(NotFittedError):
        make_search().summary()
