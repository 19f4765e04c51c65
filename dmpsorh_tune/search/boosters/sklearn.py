"""Scikit-learn's two gradient boostings. Neither has a public way to drop its last rounds."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sklearn import metrics
from sklearn.base import is_classifier

from dmpsorh_tune.search.boosters.adapter import Adapter, Validation
from dmpsorh_tune.search.boosters.monitor import Monitor
from dmpsorh_tune.search.candidates import Params

_SQUARED = ("r2", "neg_mean_squared_error", "neg_root_mean_squared_error")
#: Scores, of which more is better, from the labels or from the positive class's decision values.
_OF_PREDICTIONS: dict[str, Callable[..., float]] = {
    "accuracy": metrics.accuracy_score,
    "balanced_accuracy": metrics.balanced_accuracy_score,
    **dict.fromkeys(_SQUARED, metrics.r2_score),
    "neg_mean_absolute_error": lambda *data, **kw: -metrics.mean_absolute_error(*data, **kw),
}
_OF_DECISIONS = {
    "roc_auc": metrics.roc_auc_score,
    "average_precision": metrics.average_precision_score,
}


class Histogram(Adapter):
    """Takes the place of the model's own test for stopping, ``_should_stop``."""

    ROUNDS = "max_iter"
    OWN_FIT_PARAMS = ("X_val",)

    def obstacle(self) -> str | None:
        return None

    def validation_obstacle(self) -> str | None:
        if self.model.early_stopping is True:
            return "it has its own early_stopping"
        if "X_val" not in inspect.signature(self.model.fit).parameters:
            return "it takes validation rows only from scikit-learn 1.7 on"
        return None

    def settings_for_stopping(self) -> Params:
        return {"early_stopping": False}

    def fit(
        self, X: Any, y: Any, params: Params, validation: Validation | None, monitor: Monitor
    ) -> None:
        model = self.model
        own = {n: getattr(model, n) for n in ("early_stopping", "scoring", "validation_fraction")}
        own_test, is_large = model._should_stop, np.shape(X)[0] > 10_000
        stops_itself = is_large if model.early_stopping == "auto" else model.early_stopping

        if stops_itself:
            monitor.n_needed = 0

        def should_stop(scores: list[float]) -> bool:
            if len(scores) == 1:  # before the first round
                return False
            if validation:
                return monitor.should_stop(-scores[-1])
            return monitor.should_stop() or (stops_itself and own_test(scores))

        if validation:
            model.set_params(early_stopping=True, scoring=self._scoring(validation.scoring))
            params = {**params, "X_val": validation.X, "y_val": validation.y}
            params["sample_weight_val"] = validation.sample_weight
        elif not stops_itself:  # the test is called only with early stopping
            model.set_params(early_stopping=True, scoring="loss", validation_fraction=None)
        model._should_stop = should_stop
        try:
            model.fit(X, y, **params)
        finally:
            del model._should_stop
            model.set_params(**own)
        del model._predictors[monitor.best_rounds :]

    def _scoring(self, scoring: str | None) -> str:
        """Return "loss" where that agrees with the metric, because it is much the quickest."""
        agrees = _SQUARED if self.model.loss == "squared_error" else ("neg_log_loss",)
        return "loss" if scoring is None or scoring in agrees else scoring


class Exact(Adapter):
    """Watches through ``fit``'s own ``monitor``, with staged predictions drawn one by one."""

    OWN_FIT_PARAMS = ("monitor",)

    def obstacle(self) -> str | None:
        return "it stops by its own n_iter_no_change" if self.model.n_iter_no_change else None

    def fit(
        self, X: Any, y: Any, params: Params, validation: Validation | None, monitor: Monitor
    ) -> None:
        model = self.model
        losses = self._losses(validation) if validation else iter(())
        model.fit(X, y, **params, monitor=lambda *_: monitor.should_stop(next(losses, None)))
        model.n_estimators_ = monitor.best_rounds
        for name in ("estimators_", "train_score_", "oob_improvement_", "oob_scores_"):
            if hasattr(model, name):
                setattr(model, name, getattr(model, name)[: monitor.best_rounds])

    def _losses(self, validation: Validation) -> Iterator[float]:
        model, X, y = self.model, validation.X, np.ravel(validation.y)
        scoring, weights = validation.scoring or "", validation.sample_weight
        if scoring in _OF_PREDICTIONS:
            for predicted in model.staged_predict(X):
                yield -_OF_PREDICTIONS[scoring](y, predicted, sample_weight=weights)
            return
        y = (model.classes_.searchsorted(y) if is_classifier(model) else y).astype(float)
        weights = None if weights is None else np.asarray(weights, dtype=float)
        for raw in model._staged_raw_predict(X):
            if scoring in _OF_DECISIONS and raw.shape[1] == 1:
                yield -_OF_DECISIONS[scoring](y, raw[:, 0], sample_weight=weights)
            else:
                yield float(model._loss(y, raw, weights))
