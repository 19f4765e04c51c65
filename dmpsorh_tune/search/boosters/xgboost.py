"""XGBoost's scikit-learn models."""

import sys
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.boosters.adapter import Adapter, Validation
from dmpsorh_tune.search.boosters.monitor import Monitor
from dmpsorh_tune.search.candidates import Params

_METRICS = {
    "neg_log_loss": "logloss",
    "accuracy": "error",
    "roc_auc": "auc",
    "average_precision": "aucpr",
    "r2": "rmse",
    "neg_mean_squared_error": "rmse",
    "neg_root_mean_squared_error": "rmse",
    "neg_mean_absolute_error": "mae",
    "neg_mean_absolute_percentage_error": "mape",
}
_MULTICLASS_METRICS = {"neg_log_loss": "mlogloss", "accuracy": "merror"}
_HIGHER_IS_BETTER = ("auc", "aucpr")


class XGBoost(Adapter):
    """Watches through a callback, which hands back the booster cut to its best rounds."""

    DEFAULT_RATE = 0.3
    THREADS = ("n_jobs", "nthread")
    OWN_FIT_PARAMS = ("eval_set", "xgb_model", "base_margin")

    def obstacle(self) -> str | None:
        kinds = class_names(self.model, "xgboost")
        if "XGBRanker" in kinds or str(self.value("objective")).startswith("rank"):
            return "it is a ranker"
        if kinds & {"XGBRFClassifier", "XGBRFRegressor"}:
            return "it is a random forest"
        if (mode := self.value("booster")) not in (None, "gbtree"):
            return f"with booster={mode!r} its first rounds are no model of their own"
        name = self.first_set(("early_stopping_rounds", "callbacks", "rate_drop", "one_drop"))
        return f"it has its own {name}" if name else None

    def fit(
        self, X: Any, y: Any, params: Params, validation: Validation | None, monitor: Monitor
    ) -> None:
        model, own_metric = self.model, self.model.eval_metric
        if validation:
            is_multiclass = is_classifier(model) and len(np.unique(y)) > 2
            metrics = _MULTICLASS_METRICS if is_multiclass else _METRICS
            model.eval_metric = metrics.get(validation.scoring or "")
            params = {"verbose": False, **params, "eval_set": [(validation.X, validation.y)]}
            if validation.sample_weight is not None:
                params["sample_weight_eval_set"] = [validation.sample_weight]
        model.callbacks = [_callback(monitor)]
        try:
            model.fit(X, y, **params)
        finally:
            model.callbacks, model.eval_metric = None, own_metric


def _callback(monitor: Monitor) -> Any:
    base: Any = sys.modules["xgboost"].callback.TrainingCallback

    class Watch(base):  # type: ignore[misc]
        def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
            for name, values in evals_log.get("validation_0", {}).items():
                return monitor.should_stop(-values[-1] if name in _HIGHER_IS_BETTER else values[-1])
            return monitor.should_stop()

        def after_training(self, model: Any) -> Any:
            return model[: monitor.best_rounds] if monitor.best_rounds < monitor.n_rounds else model

    return Watch()
