"""Skorch's networks. Torch is reached only through the modules that such a network has loaded."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmpsorh_tune._common import Ints, class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.networks.network import Network
from dmpsorh_tune.search.training.trainer import overriding

_ADAMS_BETAS = (0.9, 0.999)
#: Torch has one stream of random numbers for all the threads of a process.
_RANDOM_STREAM = threading.RLock()


class Skorch(Network):
    """Watches from within one call of ``fit``, since each call resets the user's callbacks."""

    STEPS = "max_epochs"
    DEFAULT_STEPS = 10
    OWN_FIT_PARAMS = ("epochs",)

    @staticmethod
    @contextmanager
    def seeded(seed: int, n_threads: int | None, *, alone: bool) -> Iterator[None]:
        """Give torch a seed and a number of threads meanwhile.

        If `alone`, fits in other threads wait, since they would draw from the same stream.
        """
        torch = sys.modules["torch"]
        with _RANDOM_STREAM if alone else nullcontext(), Skorch.keeping_seed():
            before = torch.get_num_threads()
            torch.manual_seed(seed)
            torch.set_num_threads(min(n_threads or before, before))
            try:
                yield
            finally:
                torch.set_num_threads(before)

    @staticmethod
    def keeping_seed() -> Any:
        """Return a context after which torch's random numbers go on from where they were."""
        if (torch := sys.modules.get("torch")) is None:
            return nullcontext()
        n_devices = torch.cuda.device_count() if torch.cuda.is_initialized() else 0
        return torch.random.fork_rng(devices=range(n_devices))

    def obstacle(self) -> str | None:
        if any(getattr(callback, "f_pickle", None) for callback in self._callbacks):
            return "a callback pickles it during the fit"
        return None

    def validation_obstacle(self) -> str | None:
        return "it has its own EarlyStopping" if self._has_callback("EarlyStopping") else None

    def most_steps(self, *, is_timed: bool) -> int:
        """A schedule may have been made for the number of epochs that the network has."""
        has_schedule = self._has_callback("LRScheduler")
        return self.n_steps if has_schedule else super().most_steps(is_timed=is_timed)

    def set_fitted(self, params: Any) -> None:
        vars(self.model).update(params)

    def train(self, X: Any, y: Any, params: Params) -> None:
        net = self.model
        notify, get_iterator = net.notify, net.get_iterator
        self._first_rates: list[float] = []
        self._factor, self._has_schedule = 1.0, self._has_callback("LRScheduler")
        self._state: list[Any] = []
        n_batches = math.inf

        def quick_iterator(dataset: Any, training: bool = False) -> Any:
            nonlocal n_batches
            loader = _by_whole_batches(get_iterator(dataset, training=training))
            if training and hasattr(loader, "__len__") and hasattr(dataset, "__len__"):
                n_batches = len(loader)
            return loader

        def watch(event: str, **details: Any) -> None:
            notify(event, **details)
            if event == "on_batch_end" and details["training"]:
                is_done = self.after_batch(n_batches)
            else:
                is_done = event == "on_epoch_end" and self.after_epoch()
            if is_done:
                raise KeyboardInterrupt  # which is how skorch's own callbacks end a fit

        with overriding(net, notify=watch, get_iterator=quick_iterator):
            net.fit(X, y, **params)

    def after_epoch(self) -> bool:
        # Predicting draws a random number, and a plain fit would then take another course.
        with self.keeping_seed():
            return super().after_epoch()

    def weights(self) -> list[Any]:
        if not self._state:
            modules = [getattr(self.model, f"{name}_") for name in self.model._modules]
            tensors = [t.data for m in modules for t in (*m.parameters(), *m.buffers())]
            self._state = [tensor for tensor in tensors if tensor.is_floating_point()]
        return self._state

    def scale_rate(self, factor: float) -> None:
        groups = self.model.optimizer_.param_groups
        rates = [group.get("lr") for group in groups]
        self._first_rates = self._first_rates or rates
        # Any callback may set the rates, so they are left alone once another has.
        self._has_schedule = (
            self._has_schedule
            or None in rates
            or rates != [self._factor * rate for rate in self._first_rates]
        )
        if not self._has_schedule:
            self._factor = factor
            for group, rate in zip(groups, self._first_rates, strict=True):
                group["lr"] = factor * rate

    def set_beta_2(self, value: float) -> None:
        is_given = "betas" in self.model.get_params_for("optimizer")
        for group in [] if is_given else self.model.optimizer_.param_groups:
            if group.get("betas") == _ADAMS_BETAS:
                group["betas"] = (_ADAMS_BETAS[0], value)

    @property
    def _callbacks(self) -> list[Any]:
        given = self.model.callbacks if isinstance(self.model.callbacks, list | tuple) else []
        return [item[-1] if isinstance(item, list | tuple) else item for item in given]

    def _has_callback(self, name: str) -> bool:
        base = getattr(sys.modules["skorch.callbacks"], name)
        kinds = [c if isinstance(c, type) else type(c) for c in self._callbacks]
        return any(issubclass(kind, base) for kind in kinds)


def _by_whole_batches(loader: Any) -> Any:
    """Return a loader of the same batches that takes each from its array at once, if it can.

    Torch fetches row after row and then stacks them, which takes longer than a small network does.
    """
    data = sys.modules["torch.utils.data"]
    if type(loader) is not data.DataLoader or loader.batch_sampler is None or loader.num_workers:
        return loader
    is_subset = type(loader.dataset) is data.Subset
    dataset = loader.dataset.dataset if is_subset else loader.dataset
    is_plain = (
        loader.collate_fn is data.default_collate
        and type(dataset) is sys.modules["skorch.dataset"].Dataset
        and _is_array(dataset.X)
        and (dataset.y is None or _is_array(dataset.y))
    )
    if not is_plain:
        return loader
    rows = np.asarray(loader.dataset.indices) if is_subset else np.arange(len(dataset))
    options = {"pin_memory": loader.pin_memory, "generator": loader.generator}
    batches = _Batches(dataset.X, dataset.y, rows)
    return data.DataLoader(batches, None, sampler=loader.batch_sampler, **options)


@dataclass(frozen=True)
class _Batches:
    """A data set whose items are whole batches."""

    X: Any
    y: Any
    rows: Ints

    def __getitem__(self, places: list[int]) -> list[Any]:
        rows = self.rows[places]
        # Skorch gives each row a zero in place of a target.
        return [self.X[rows], np.zeros((len(rows), 1), "f") if self.y is None else self.y[rows]]


def _is_array(values: Any) -> bool:
    is_numbers = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    return is_numbers or "Tensor" in class_names(values, "torch")
