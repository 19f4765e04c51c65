"""Skorch's networks. Torch is reached only through the modules that such a network has loaded."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from typing import Any

import numpy as np

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.networks.network import Network
from dmpsorh_tune.search.training.trainer import copy_with, overriding

_ADAMS_BETAS = (0.9, 0.999)  # torch's defaults
#: Torch has one stream of random numbers for all the threads of a process.
_RANDOM_STREAM = threading.RLock()


class Skorch(Network):
    """Watches from within one call of ``fit``, since each call resets the user's callbacks."""

    STEPS = "max_epochs"
    DEFAULT_STEPS = 10
    OWN_FIT_PARAMS = ("epochs",)
    FIT_METHODS = ("fit", "fit_loop")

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
        if (torch := sys.modules.get("torch")) is None:
            return nullcontext()
        n_devices = torch.cuda.device_count() if torch.cuda.is_initialized() else 0
        return torch.random.fork_rng(devices=range(n_devices))

    def validation_obstacle(self) -> str | None:
        return "it has its own EarlyStopping" if self._has_callback("EarlyStopping") else None

    @property
    def depends_on_last_step(self) -> bool:
        """The user's own code may read ``max_epochs``, and a checkpoint may load other weights."""
        return any(
            getattr(part, "load_best", False) or not part.__module__.startswith("skorch.")
            for part in (self.model, *self._callbacks)
        )

    def most_steps(self, *, is_timed: bool) -> int:
        """Keep the network's own number if it has a schedule, which may be made for that."""
        has_schedule = self._has_callback("LRScheduler")
        return self.n_steps if has_schedule else super().most_steps(is_timed=is_timed)

    def set_fitted(self, params: Any) -> None:
        vars(self.model).update(params)

    def train(self, X: Any, y: Any, params: Params) -> None:
        net = self.model
        notify, get_iterator = net.notify, net.get_iterator
        self._first_rates: list[float] = []
        self._factor, self._has_schedule = 1.0, self._has_callback("LRScheduler")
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
        # Predicting draws a random number, and a layer with a maximum norm changes its weights.
        # Either would send the training on another course than that of a plain fit.
        weights = self.copy_weights()
        with self.keeping_seed():
            is_done = super().after_epoch()
        self.load_weights(weights)
        return is_done

    def copy_weights(self) -> Any:
        modules = [getattr(self.model, f"{name}_") for name in self.model._modules]
        return {module: deepcopy(module.state_dict()) for module in modules}

    def load_weights(self, weights: Any) -> None:
        for module, state in weights.items():
            module.load_state_dict(state)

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

    Torch fetches row after row and then stacks them, which takes longer than a small network does,
    unless the data set has a ``__getitems__``. ``benchmarks/watching.py`` measures the gain.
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

    def take_batch(rows: list[int]) -> list[Any]:
        # Skorch gives each row a zero in place of a target.
        targets = np.zeros((len(rows), 1), "f") if dataset.y is None else dataset.y[rows]
        return [dataset.X[rows], targets]

    quick = copy_with(dataset, __getitems__=take_batch)
    quick = copy_with(loader.dataset, dataset=quick) if is_subset else quick
    return copy_with(loader, dataset=quick, collate_fn=data.default_convert)


def _is_array(values: Any) -> bool:
    is_numbers = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    return is_numbers or "Tensor" in class_names(values, "torch")
