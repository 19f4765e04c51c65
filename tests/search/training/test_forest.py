"""A forest that a deadline ends is the plain forest with that many trees."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from dmpsorh_tune.search.fitting import Task, Workload, run_task
from tests.search.engine.simulation import NOW, simulate

X, Y = make_classification(200, 6, weights=[0.8], random_state=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "params",
    [
        {"class_weight": "balanced"},
        {"class_weight": "balanced_subsample"},
        {"oob_score": True},
        {"random_state": np.random.RandomState(0)},
    ],
    ids=["balanced", "balanced_subsample", "oob_score", "RandomState"],
)
def test_it_is_ended_part_way(params, monkeypatch):
    simulate(monkeypatch)
    grow = DecisionTreeClassifier._fit

    def slow(*args, **options):
        NOW[0] += 1
        return grow(*args, **options)

    monkeypatch.setattr(DecisionTreeClassifier, "_fit", slow)
    forest = RandomForestClassifier(**{"random_state": 0} | params)
    fit = run_task(Workload(forest, X, Y, None), Task(0, {}, None, is_final=True, max_seconds=40))
    assert 36 <= NOW[0] == fit.steps.number <= 40
    plain = clone(forest).set_params(**fit.steps.params).fit(X, Y)
    assert np.array_equal(plain.predict_proba(X), fit.model.predict_proba(X))
    assert getattr(plain, "oob_score_", None) == getattr(fit.model, "oob_score_", None)
    assert repr(fit.model.set_params(random_state=0)) == repr(plain.set_params(random_state=0))
