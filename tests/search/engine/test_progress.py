import re
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.model_selection import RandomizedSearchCV

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.fakes import Formula, X, make_search, run

needs_callbacks = pytest.mark.skipif(
    not hasattr(DMPSORHSearchCV, "set_callbacks"), reason="new in scikit-learn 1.9"
)


def test_the_bar_shows_the_best_score_and_the_time_left(capsys):
    search = run(verbose=1)
    out, err = capsys.readouterr()
    assert out == f"{search.summary()}\n"
    assert re.search(rf"20/20 candidates.* 00:00 left, best score {search.best_score_:.5g}", err)


def test_a_higher_verbosity_prints_each_fit(capsys):
    run(verbose=2, n_iter=3)
    assert capsys.readouterr().out.count("[CV] END") == 6


def make_recorder():
    from sklearn.callback import FitCallback

    class Recorder(FitCallback):
        def __init__(self):
            self.events = Counter()

        def setup(self, estimator, context):
            self.events["setup"] += 1

        def teardown(self, estimator, context):
            self.events["teardown"] += 1

        def on_fit_task_begin(self, estimator, context, *, X=None):
            self.events["begin", context.task_name, X is None] += 1

        def on_fit_task_end(self, estimator, context):
            self.events["end", context.task_name] += 1

    return Recorder()


@needs_callbacks
@pytest.mark.parametrize("routing", [False, True])
def test_callbacks_hear_what_they_hear_from_randomized_search(routing):
    mine, theirs = make_recorder(), make_recorder()
    peer = RandomizedSearchCV(Formula(), {"a": stats.norm()}, n_iter=11, cv=2)
    with config_context(enable_metadata_routing=routing):
        make_search(n_iter=11).set_callbacks(mine).fit(X)
        peer.set_callbacks(theirs).fit(X)
    assert mine.events == theirs.events


@needs_callbacks
def test_callbacks_get_the_weights_as_from_randomized_search():
    def heard(kind):
        recorder, totals = make_recorder(), []

        def routed(self, estimator, context, *, sample_weight=None):
            totals.append(np.sum(sample_weight))

        def bundled(self, estimator, context, *, metadata=None):  # before scikit-learn 1.10
            totals.append(np.sum((metadata or {}).get("sample_weight")))

        hook = routed if hasattr(recorder, "get_metadata_routing") else bundled
        methods = {"on_fit_task_end": hook, "_accept_sample_weight": lambda _, name: "end" in name}
        listener = type("Listener", (type(recorder),), methods)()
        search = kind(Ridge(), {"alpha": [1.0]}, n_iter=1, cv=2).set_callbacks(listener)
        search.fit(X, X[:, 0], sample_weight=np.ones(30))
        return totals

    assert heard(DMPSORHSearchCV) == heard(RandomizedSearchCV)
    assert 30 in heard(DMPSORHSearchCV)


@needs_callbacks
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_scikit_learns_progress_bar_completes_a_race(capsys, n_jobs):
    from sklearn.callback import ProgressBar

    make_search(racing=True, wobble=0.01, n_jobs=n_jobs).set_callbacks(ProgressBar()).fit(X)
    assert re.search("DMPSORHSearchCV - fit.*100%", capsys.readouterr().out)
