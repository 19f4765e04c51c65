"""Scikit-learn's ``MLPClassifier`` and ``MLPRegressor``."""

import math
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.base import is_regressor

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.training.networks.network import DivergedError, Network
from dmpsorh_tune.search.training.trainer import overriding

_AUTO_BATCH_SIZE = 200  # what scikit-learn takes for batch_size="auto"


class _Stop(Exception):
    """Leaves ``fit``, which has no other way out that works with every solver."""


class MLP(Network):
    """Watches from within one call of ``fit``, since ``partial_fit`` shuffles in another way."""

    STEPS = "max_iter"
    DEFAULT_STEPS = 200

    def obstacle(self) -> str | None:
        return "L-BFGS has no epochs" if self.model.solver == "lbfgs" else None

    def validation_obstacle(self) -> str | None:
        return "it has its own early_stopping" if self.model.early_stopping else None

    def train(self, X: Any, y: Any, params: Params) -> None:
        model, may_improve = self.model, self.monitor.may_improve
        backprop, end_of_epoch = model._backprop, model._update_no_improvement_count
        batch_size = _AUTO_BATCH_SIZE if model.batch_size == "auto" else model.batch_size
        n_batches = math.ceil(n_samples(X) / batch_size)
        has_own_tol = self.name_in_use("tol") or self.name_in_use("n_iter_no_change")

        def before_batch(*args: Any) -> Any:
            if self.after_batch(n_batches):
                raise _Stop
            return backprop(*args)

        def after_epoch(*args: Any) -> None:
            if not math.isfinite(model.loss_) and not self.monitor.curve.scores:
                raise DivergedError("The network diverged: its training loss is not finite.")
            end_of_epoch(*args)
            # The training loss levels off before the rate has fallen, and would end the fit early.
            if may_improve and not (has_own_tol or self._has_schedule):
                model._no_improvement_count = 0
            if self.after_epoch():
                raise _Stop

        # Single precision is twice as quick. The model still predicts in that of its input.
        if may_improve:
            with suppress(AttributeError, TypeError, ValueError):  # fit has the better message
                X = X.astype(np.float32)
                y = y.astype(np.float32) if is_regressor(model) else y
        hooks = {"_backprop": before_batch, "_update_no_improvement_count": after_epoch}
        with overriding(model, **hooks), suppress(_Stop):
            model.fit(X, y, **params)
        if model.early_stopping and model.validation_scores_:  # as the end of fit does
            model.coefs_, model.intercepts_ = model._best_coefs, model._best_intercepts

    def copy_weights(self) -> Any:
        return deepcopy((self.model.coefs_, self.model.intercepts_))

    def load_weights(self, weights: Any) -> None:
        self.model.coefs_, self.model.intercepts_ = weights

    def scale_rate(self, factor: float) -> None:
        if not self._has_schedule:
            name = "learning_rate_init" if self.model.solver == "adam" else "learning_rate"
            setattr(self.model._optimizer, name, factor * self.model.learning_rate_init)

    def set_beta_2(self, value: float) -> None:
        if self.model.solver == "adam" and not self.name_in_use("beta_2"):
            self.model._optimizer.beta_2 = value

    @property
    def _has_schedule(self) -> bool:
        return bool(self.model.solver == "sgd" and self.model.learning_rate != "constant")
