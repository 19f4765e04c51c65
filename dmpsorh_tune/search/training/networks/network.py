"""Training a network by epochs, whatever its library.

Under a time budget the training is improved: the learning rate falls to zero as the epochs or the
time run out, the latest weights are averaged, and Adam forgets old gradients sooner.
``benchmarks/network_training.py`` measures each.
"""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Trainer

_PATIENCE = 5  # epochs
_MOST_EPOCHS = 300
_MOST_EPOCHS_IF_TIMED = 10_000
_DECAY_SHARE = 0.3  # the last share of the training, over which the rate falls to zero
_AVERAGED_SHARE = 0.1  # the average covers about this last share of the batches
_BETA_2 = 0.95
_AVERAGE_EVERY = 4  # batches, since neighbours are much alike


class Network(Trainer):
    """A subclass trains its model, and calls `after_batch` and `after_epoch` as it goes."""

    GROWS = False

    @abstractmethod
    def train(self, X: Any, y: Any, params: Params) -> None:
        """Fit the model, until a call of `after_batch` or `after_epoch` says stop."""

    @abstractmethod
    def weights(self) -> list[Any]:
        """Return the arrays or tensors that hold all that the model has learnt."""

    @abstractmethod
    def scale_rate(self, factor: float) -> None:
        """Make the learning rate `factor` times the first, unless the user has a schedule."""

    @abstractmethod
    def set_beta_2(self, value: float) -> None:
        """Set how long Adam remembers the size of gradients, unless the user has."""

    @property
    def patience(self) -> int:
        return _PATIENCE

    def most_steps(self, *, is_timed: bool) -> int:
        return _MOST_EPOCHS_IF_TIMED if is_timed else _MOST_EPOCHS

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        self.monitor = monitor
        self._n_batches = 0
        self._average: list[Any] = []
        self._best: list[Any] = []
        self.train(X, y, params)
        if monitor.may_improve:
            self.scale_rate(1.0)

    def keep(self, n_steps: int) -> None:
        """Take the weights of the best epoch, the only earlier ones that there are."""
        if weights := self._best or self._average:
            self._load(weights)

    def after_batch(self, n_per_epoch: float) -> bool:
        """Tell whether to stop, in the middle of an epoch."""
        monitor = self.monitor
        if self._n_batches == 0:  # which may have waited long for its library to load
            monitor.start_clock()
            if monitor.may_improve:
                self.set_beta_2(_BETA_2)
        self._n_batches += 1
        if monitor.may_improve:
            self._update_average()
            spent, left = monitor.seconds_spent, max(monitor.seconds_left, 1e-9)
            progress = max(self._n_batches / n_per_epoch / monitor.limit, spent / (spent + left))
            self.scale_rate(min(max(1 - progress, 0) / _DECAY_SHARE, 1))
        return monitor.seconds_left <= 0 and self.after_epoch()

    def after_epoch(self) -> bool:
        """Tell whether to stop."""
        monitor = self.monitor
        with self._averaged():
            is_done = monitor.after_step(lambda: self.model)
            if monitor.curve.scores and monitor.best_steps == monitor.n_steps:
                self._best = self._copy()
        return is_done

    def _update_average(self) -> None:
        n_updates, is_between = divmod(self._n_batches - 1, _AVERAGE_EVERY)
        if n_updates == 0:
            self._average = self._copy()
        elif not is_between:
            share = 1 / (1 + _AVERAGED_SHARE * n_updates)
            for average, latest in zip(self._average, self.weights(), strict=True):
                average += (latest - average) * share

    @contextmanager
    def _averaged(self) -> Iterator[None]:
        if not (self._average and self.monitor.validation):
            yield
            return
        latest = self._copy()
        self._load(self._average)
        yield
        self._load(latest)

    def _copy(self) -> list[Any]:
        return [array * 1 for array in self.weights()]

    def _load(self, weights: list[Any]) -> None:
        for array, values in zip(self.weights(), weights, strict=True):
            array[...] = values
