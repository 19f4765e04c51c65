import pickle

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_digits

from dmpsorh_tune import DMPSORHSearchCV, default_space
from tests.search.engine.simulation import NOW, simulate

torch = pytest.importorskip("torch")
skorch = pytest.importorskip("skorch")
pytest.importorskip("skorch.helper")

X, Y = load_digits(return_X_y=True)
X, Y = (X[:400] / 16).astype(np.float32), Y[:400]
TRAIN, TEST = np.arange(200), np.arange(200, 400)
RATES = []


class Layers(torch.nn.Module):
    def __init__(self, width=16):
        super().__init__()
        nn = torch.nn
        hidden = nn.Linear(64, width), nn.BatchNorm1d(width), nn.ReLU(), nn.Dropout(0.1)
        self.layers = nn.Sequential(nn.Flatten(), *hidden, nn.Linear(width, 10))

    def forward(self, X):
        return self.layers(X)


class Slow(skorch.callbacks.Callback):
    """Makes each batch take a tenth of a simulated second, and notes its rate."""

    def on_batch_begin(self, net, training, **_):
        if training:
            NOW[0] += 0.1
            RATES.append(net.optimizer_.param_groups[0]["lr"])


def network(**params):
    options = {"criterion": torch.nn.CrossEntropyLoss, "optimizer": torch.optim.Adam}
    options |= {"iterator_train__shuffle": True, "train_split": None, "batch_size": 100}
    return skorch.NeuralNetClassifier(Layers, verbose=0, **options | params)


def search(model, space=None, **options):
    options = {"cv": [(TRAIN, TEST)], "scoring": "neg_log_loss", "random_state": 0, **options}
    return DMPSORHSearchCV(model, space or {"lr": [0.05]}, error_score="raise", **options)


@pytest.mark.parametrize(
    "params",
    [{}, {"train_split": skorch.dataset.ValidSplit(4)}, {"callbacks": "disable"}],
    ids=["plain", "split", "disabled"],
)
def test_the_epochs_that_are_found_give_the_score_and_the_model(params):
    found = search(network(**params), early_stopping=True).fit(X, Y)
    plain = clone(found.estimator).set_params(**found.best_params_)
    torch.manual_seed(0)
    assert found.scorer_(plain.fit(X[TRAIN], Y[TRAIN]), X[TEST], Y[TEST]) == found.best_score_
    torch.manual_seed(0)
    assert np.array_equal(plain.fit(X, Y).predict_proba(X), found.predict_proba(X))


@pytest.fixture
def one_thread():
    """Torch rounds its sums differently with another number of threads, which workers would get."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_seeded_search_is_repeatable_and_leaves_the_global_seed_alone(backend):
    found = search(network(max_epochs=3), {"module__width": (8, 32)}, n_iter=3, early_stopping=True)
    expected = found.fit(X, Y).cv_results_["mean_test_score"]
    torch.manual_seed(5)
    state = torch.get_rng_state()
    with joblib.parallel_config(backend=backend):
        found.set_params(n_jobs=2, ensemble=2).fit(X, Y)
    assert torch.equal(torch.get_rng_state(), state)
    assert np.array_equal(found.cv_results_["mean_test_score"], expected)


@pytest.mark.parametrize("kind", ["images", "SliceDataset"])
def test_a_short_budget_cuts_epochs_and_leaves_a_plain_network(kind, monkeypatch):
    simulate(monkeypatch)
    rows = X.reshape(-1, 1, 8, 8)
    if kind == "SliceDataset":
        dataset = torch.utils.data.TensorDataset(torch.tensor(rows), torch.tensor(Y))
        rows = skorch.helper.SliceDataset(dataset)
    model = network(max_epochs=1000, callbacks=[Slow()])
    found = search(model, {"lr": (0.01, 0.1, "log")}, time_budget=20, ensemble=True).fit(rows, Y)
    best = found.best_estimator_
    assert NOW[0] <= 20.5
    assert sum(best.history[0, "batches", :, "train_batch_size"]) == len(Y)
    assert np.mean(found.predict(rows) == Y) > 0.8
    assert b"dmpsorh" not in pickle.dumps(best)


def test_the_users_schedule_is_kept(monkeypatch):
    simulate(monkeypatch)
    schedule = skorch.callbacks.LRScheduler("StepLR", step_size=1, gamma=0.5)
    RATES.clear()
    found = search(network(lr=0.05, callbacks=[schedule, Slow()]), time_budget=1000).fit(X, Y)
    assert set(RATES) == {0.05 / 2**epoch for epoch in range(10)}
    assert found.best_params_["max_epochs"] <= 10


def test_the_users_early_stopping_is_kept():
    stopping = skorch.callbacks.EarlyStopping("train_loss", patience=1, threshold=0.9)
    found = search(network(max_epochs=50, callbacks=[stopping]), time_budget=600).fit(X, Y)
    assert len(found.best_estimator_.history) == 2
    assert set(found.best_params_) == {"lr"}


@pytest.mark.parametrize("optimizer", [torch.optim.SGD, torch.optim.AdamW])
def test_it_needs_no_space(optimizer):
    model = network(
        optimizer=optimizer, batch_size=128, max_epochs=2, iterator_train__drop_last=True
    )
    assert list(default_space(model)) == ["lr", "optimizer__weight_decay", "batch_size"]
    found = DMPSORHSearchCV(model, n_iter=3, cv=[(np.arange(400), TEST)], error_score="raise")
    assert len(found.set_params(random_state=0).fit(X, Y).cv_results_["params"]) == 3
