import math
import sys

import optuna
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from optuna.trial import TrialState, create_trial

from dmpsorh_tune import plot_convergence
from tests.search.fakes import column, make_search, run


@pytest.fixture
def ax():
    return Figure().subplots()


def study_of(values, **options):
    study = optuna.create_study(**options)
    study.add_trials([create_trial(value=value) for value in values])
    return study


def test_a_study_is_drawn_in_its_own_direction(ax):
    runs = {"down": study_of([3, 4, 1, 2]), "up": study_of([3, 4, 1, 5], direction="maximize")}
    assert plot_convergence(runs, ax=ax) is ax
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn == {
        "down": [[1, 3], [2, 3], [3, 1], [4, 1]],
        "up": [[1, 3], [2, 4], [3, 4], [4, 5]],
    }


def test_pruned_and_infinite_trials_are_never_the_best(ax):
    study = study_of([-math.inf, 3])
    study.add_trial(create_trial(state=TrialState.PRUNED, value=0))
    assert_array_equal(plot_convergence(study, ax=ax).lines[0].get_ydata(), [math.nan, 3, 3])


def test_a_search_is_drawn_by_the_metric_that_it_followed(ax):
    scoring = {"a": lambda model, X: model.a, "b": lambda model, X: model.b}
    search = run(scoring=scoring, refit="b", n_iter=6)
    (line,) = plot_convergence([search], ax=ax).lines
    assert line.get_label() == "DMPSORHSearchCV"
    assert line.get_ydata().tolist() == [max(column(search, "b")[:n]) for n in range(1, 7)]


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([], "nothing to draw"),
        (make_search(), "call fit first"),
        (study_of([], directions=["minimize"] * 2), "several objectives"),
    ],
)
def test_what_cannot_be_drawn_is_explained(runs, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot_convergence(runs)


def test_without_matplotlib_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot_convergence(study_of([1]))
