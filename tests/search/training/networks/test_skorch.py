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


class Masked(Layers):
    """Has buffers that are infinite, as an attention mask is, and sparse."""

    def __init__(self):
        super().__init__()
        self.register_buffer("mask", torch.tensor([0.0] * 63 + [-torch.inf]))
        self.register_buffer("neighbours", torch.eye(64).to_sparse())

    def forward(self, X):
        return super().forward(torch.sparse.mm(self.neighbours, X.T).T * self.mask.exp())


class MaxNorm(Layers):
    def forward(self, X):
        weight = self.layers[1].weight
        weight.data = torch.renorm(weight.data, 2, 0, 3.0)
        return super().forward(X)


class LinearDecay(skorch.callbacks.Callback):
    def on_epoch_begin(self, net, **_):
        for group in net.optimizer_.param_groups:
            group["lr"] = net.lr * (1 - (len(net.history) - 1) / net.max_epochs)


def network(module=Layers, kind=skorch.NeuralNetClassifier, **params):
    options = {"criterion": torch.nn.CrossEntropyLoss, "optimizer": torch.optim.Adam}
    options |= {"iterator_train__shuffle": True, "train_split": None, "batch_size": 100}
    return kind(module, verbose=0, **options | params)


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


@pytest.mark.parametrize("kind", ["buffers", "max-norm", "schedule", "load_best"])
def test_the_weights_that_are_scored_are_those_of_a_plain_fit(kind, tmp_path):
    checkpoint = skorch.callbacks.Checkpoint(dirname=str(tmp_path), load_best=True)
    params = {
        "buffers": {"module": Masked},
        "max-norm": {"module": MaxNorm},
        "schedule": {"callbacks": [LinearDecay()]},
        "load_best": {"callbacks": [checkpoint], "train_split": skorch.dataset.ValidSplit(4)},
    }[kind]
    found = search(network(max_epochs=40, **params), {"lr": [0.2]}, early_stopping=True).fit(X, Y)
    assert found.best_params_["max_epochs"] < 40
    torch.manual_seed(0)
    plain = clone(found.estimator).set_params(**found.best_params_).fit(X[TRAIN], Y[TRAIN])
    assert found.scorer_(plain, X[TEST], Y[TEST]) == pytest.approx(found.best_score_, rel=1e-4)


def test_under_a_budget_the_weights_that_a_checkpoint_loads_are_kept(tmp_path):
    checkpoint = skorch.callbacks.Checkpoint(dirname=str(tmp_path), load_best=True)
    options = {"callbacks": [checkpoint], "train_split": skorch.dataset.ValidSplit(4)}
    found = search(network(Masked, max_epochs=5, **options), time_budget=600).fit(X, Y)
    weights = found.best_estimator_.module_.state_dict()
    torch.testing.assert_close(weights, torch.load(tmp_path / "params.pt"))


def test_a_network_with_its_own_loop_is_not_watched():
    class OwnLoop(skorch.NeuralNetClassifier):
        def fit_loop(self, X, y=None, **_):
            return self

    with pytest.raises(ValueError, match="OwnLoop has a fit_loop method of its own"):
        search(network(kind=OwnLoop), early_stopping=True).fit(X, Y)


@pytest.mark.parametrize(("split", "n_rows"), [(None, 200), (skorch.dataset.ValidSplit(4), 150)])
def test_the_quick_loader_has_the_networks_data_set(split, n_rows):
    sizes = set()

    class CountsRows(skorch.NeuralNetClassifier):
        def run_single_epoch(self, iterator, training, *args, **options):
            if training:
                sizes.add(len(iterator.dataset))
            return super().run_single_epoch(iterator, training, *args, **options)

    model = network(kind=CountsRows, max_epochs=2, train_split=split)
    search(model, early_stopping=True, refit=False).fit(X, Y)
    assert sizes == {n_rows}


@pytest.fixture
def one_thread():
    """Torch rounds its sums differently with another number of threads, which workers would get."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.mark.slow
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
