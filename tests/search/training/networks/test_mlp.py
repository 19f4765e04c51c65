import pickle
import signal
import warnings

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_friedman1
from sklearn.metrics import r2_score
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.engine.simulation import NOW, simulate
from tests.search.engine.test_stopping import foreground  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

X, Y = make_friedman1(400, 6, noise=3, random_state=0)
X, Y = 3 * (X - 0.5), (Y - 14) / 5
TRAIN, TEST = np.arange(200), np.arange(200, 400)
WRAPPERS = {
    "bare": (lambda net: net, ""),
    "pipeline": (lambda net: make_pipeline(StandardScaler(), net), "mlpregressor__"),
    "target": (
        lambda net: TransformedTargetRegressor(make_pipeline(net), transformer=StandardScaler()),
        "regressor__mlpregressor__",
    ),
}


def network(**params):
    return MLPRegressor(
        **{"hidden_layer_sizes": (24,), "batch_size": 50, "random_state": 0, **params}
    )


def search(model, space=None, **options):
    options = {"cv": [(TRAIN, TEST)], "random_state": 0, "error_score": "raise", **options}
    return DMPSORHSearchCV(model, space or {"learning_rate_init": [0.03]}, **options)


@pytest.fixture
def slow_batches(monkeypatch):
    """Make each batch take a tenth of a simulated second, and note the rate that it is given."""
    simulate(monkeypatch)
    backprop, rates = MLPRegressor._backprop, []

    def slow(self, *args):
        NOW[0] += 0.1
        rates.append(getattr(self._optimizer, "learning_rate_init", None))
        return backprop(self, *args)

    monkeypatch.setattr(MLPRegressor, "_backprop", slow)
    return rates


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("solver", ["adam", "sgd"])
def test_the_epochs_that_are_found_give_the_score_and_the_model(wrapper, solver):
    wrap, prefix = WRAPPERS[wrapper]
    model, space = wrap(network(solver=solver)), {f"{prefix}learning_rate_init": [0.03]}
    found = search(model, space, early_stopping=True).fit(X, Y)
    assert 3 < found.best_params_[f"{prefix}max_iter"] < 200
    plain = clone(model).set_params(**found.best_params_)
    assert plain.fit(X[TRAIN], Y[TRAIN]).score(X[TEST], Y[TEST]) == found.best_score_
    assert np.array_equal(plain.fit(X, Y).predict(X), found.predict(X))


@pytest.mark.filterwarnings("ignore:With batch_size")
def test_the_same_epochs_are_found_with_workers_and_after_a_resume(tmp_path):
    options = {"early_stopping": True, "n_iter": 4, "batch_size": 1}
    space = {"learning_rate_init": (0.01, 0.1, "log")}
    expected = search(network(), space, **options).fit(X, Y).cv_results_["params"]
    resumed = search(network(), space, checkpoint=tmp_path / "run", n_jobs=2, **options)
    resumed.set_params(n_iter=2).fit(X, Y).set_params(n_iter=4).fit(X, Y)
    assert resumed.cv_results_["params"] == expected


@pytest.mark.parametrize("ensemble", [False, True])
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_short_budget_cuts_epochs_and_not_rows(wrapper, ensemble, slow_batches):
    wrap, prefix = WRAPPERS[wrapper]
    space = {f"{prefix}learning_rate_init": (3e-3, 0.1, "log")}
    found = search(wrap(network(max_iter=5000)), space, time_budget=40, ensemble=ensemble).fit(X, Y)
    assert 30 < NOW[0] <= 41
    assert found.score(X, Y) > 0.4
    assert "best_params_ is the nearest plain setting" in found.summary()
    assert "only" not in found.summary()
    assert b"dmpsorh" not in pickle.dumps(found.best_estimator_)


def test_under_a_budget_the_rate_falls_to_zero_and_the_users_epochs_are_the_most(slow_batches):
    found = search(network(max_iter=7, learning_rate_init=0.03), time_budget=1000).fit(X, Y)
    assert max(found.cv_results_["param_max_iter"]) == found.best_estimator_.n_iter_ == 7
    assert (max(slow_batches), slow_batches[-1]) == (0.03, 0)
    assert found.best_estimator_._optimizer.learning_rate_init == 0.03


@pytest.mark.parametrize("params", [{"solver": "lbfgs", "max_iter": 20}, {"early_stopping": True}])
def test_one_that_has_no_epochs_or_stops_itself_is_tuned_as_any_model(params):
    found = search(network(**params), {"alpha": [0.1, 1.0]}, time_budget=600).fit(X, Y)
    assert set(found.best_params_) == {"alpha"}
    plain = network(**params, **found.best_params_).fit(X, Y)
    assert np.array_equal(plain.predict(X), found.predict(X))


def test_weights_reach_the_training_and_the_stopping():
    pytest.importorskip("sklearn", minversion="1.7")  # before that an MLP takes none
    weights = 1.0 + np.arange(len(Y)) % 4
    found = search(network(), early_stopping=True).fit(X, Y, sample_weight=weights)
    plain = network(**found.best_params_).fit(X[TRAIN], Y[TRAIN], sample_weight=weights[TRAIN])
    assert found.best_score_ == r2_score(
        Y[TEST], plain.predict(X[TEST]), sample_weight=weights[TEST]
    )


def test_a_network_that_diverges_is_a_failure():
    found = search(network(solver="sgd"), {"learning_rate_init": [0.01, 1e6]}, early_stopping=True)
    with warnings.catch_warnings(action="ignore"):
        results = found.set_params(error_score=np.nan).fit(X, Y).cv_results_
    assert found.best_params_["learning_rate_init"] == 0.01
    assert not np.sort(-results["mean_test_score"])[1] < 1e6


@pytest.mark.parametrize("limit", [{"n_iter": 3}, {"time_budget": 600}], ids=str)
@pytest.mark.filterwarnings("ignore:Training interrupted")
def test_ctrl_c_stops_the_search_although_the_network_swallows_it(limit, monkeypatch, foreground):  # noqa: F811
    monkeypatch.setattr(MLPClassifier, "_backprop", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        DMPSORHSearchCV(MLPClassifier(), **limit).fit(X, Y > 0)
