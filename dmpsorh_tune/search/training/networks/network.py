"""Training a network by epochs, whatever its library.

Under a time budget the training is improved in two ways: the learning rate falls to zero as the
epochs or the time run out, and Adam forgets old gradients sooner.
``benchmarks/network_training.py`` measures each.
"""

from abc import abstractmethod
from typing import Any

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Trainer

# The epochs without a better score after which a smooth learning curve is ended. It is a guess.
_PATIENCE = 5
# The most epochs of a network whose user set no number. Both are guesses that are seldom reached,
# since the score or the deadline ends the training first.
_MOST_EPOCHS = 300
_MOST_EPOCHS_IF_TIMED = 10_000
# The learning rate falls to zero over this last share of the training. The share is a guess.
_DECAY_SHARE = 0.3
# Adam's second decay rate, in place of its usual 0.999, which suits far longer trainings.
_BETA_2 = 0.95


class DivergedError(ValueError):
    """The training loss is no longer finite, so a plain fit would fail as well."""


class Network(Trainer):
    """A subclass trains its model, and calls `after_batch` and `after_epoch` as it goes."""

    GROWS = False
    patience = _PATIENCE

    @abstractmethod
    def train(self, X: Any, y: Any, params: Params) -> None:
        """Fit the model, until a call of `after_batch` or `after_epoch` says stop."""

    @abstractmethod
    def copy_weights(self) -> Any:
        """Return a copy of all that the model has learnt so far."""

    @abstractmethod
    def load_weights(self, weights: Any) -> None:
        """Give the model what `copy_weights` returned."""

    @abstractmethod
    def scale_rate(self, factor: float) -> None:
        """Make the learning rate `factor` times the first, unless the user has a schedule."""

    @abstractmethod
    def set_beta_2(self, value: float) -> None:
        """Set how long Adam remembers the size of gradients, unless the user has."""

    def most_steps(self, *, is_timed: bool) -> int:
        return _MOST_EPOCHS_IF_TIMED if is_timed else _MOST_EPOCHS

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        self.monitor = monitor
        self._n_batches = 0
        self._best_weights = None
        self.train(X, y, params)
        if self._n_batches and not monitor.n_steps:  # its library has caught a Ctrl-C
            self.after_epoch()
        if monitor.may_improve:
            self.scale_rate(1.0)

    def keep(self, n_steps: int) -> None:
        """Take the weights of the best epoch, the only earlier ones that there are."""
        if self._best_weights:
            self.load_weights(self._best_weights)

    def after_batch(self, n_per_epoch: float) -> bool:
        """Set the next batch's learning rate. Tell whether to stop in the middle of the epoch."""
        monitor = self.monitor
        if self._n_batches == 0:  # the first batch may have waited long for its library to load
            monitor.start_clock()
            if monitor.may_improve:
                self.set_beta_2(_BETA_2)
        self._n_batches += 1
        if monitor.may_improve:
            spent, left = monitor.seconds_spent, max(monitor.seconds_left, 1e-9)
            progress = max(self._n_batches / n_per_epoch / monitor.limit, spent / (spent + left))
            self.scale_rate(min(max(1 - progress, 0) / _DECAY_SHARE, 1))
        return monitor.seconds_left <= 0 and self.after_epoch()

    def after_epoch(self) -> bool:
        """Score the epoch if that is due, and save its weights if it is the best so far.

        Tell whether to stop.
        """
        monitor = self.monitor
        is_done = monitor.after_step(lambda: self.model)
        if monitor.curve.scores and monitor.best_steps == monitor.n_steps:
            self._best_weights = self.copy_weights()
        return is_done
