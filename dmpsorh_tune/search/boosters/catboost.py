"""CatBoost's classifier and regressor."""

import sys
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.boosters.adapter import Adapter, Validation
from dmpsorh_tune.search.boosters.monitor import Monitor
from dmpsorh_tune.search.candidates import Params

_METRICS = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "BalancedAccuracy",
    "f1": "F1",
    "roc_auc": "AUC",
    "average_precision": "PRAUC",
    "r2": "RMSE",
    "neg_mean_squared_error": "RMSE",
    "neg_root_mean_squared_error": "RMSE",
    "neg_mean_absolute_error": "MAE",
    "neg_median_absolute_error": "MedianAbsoluteError",
}
_MULTICLASS_METRICS = {"accuracy": "Accuracy"}
_STOPPING = ("early_stopping_rounds", "od_type", "od_wait", "od_pval", "eval_fraction")
_COLUMN_KINDS = ("cat_features", "text_features", "embedding_features")


class CatBoost(Adapter):
    """Stops by CatBoost's own detector, which knows each metric's direction."""

    ROUNDS = "iterations"
    DEFAULT_ROUNDS = 1000
    DEFAULT_RATE = 0.06  # about what CatBoost chooses for its 1,000 rounds
    THREADS = ("thread_count",)
    OWN_FIT_PARAMS = (
        *("eval_set", "callbacks", "early_stopping_rounds", "use_best_model"),
        *("init_model", "baseline"),
    )

    def obstacle(self) -> str | None:
        if not class_names(self.model, "catboost") & {"CatBoostClassifier", "CatBoostRegressor"}:
            return "it is neither a classifier nor a regressor"
        name = self.first_set((*_STOPPING, "model_shrink_rate", "posterior_sampling", "langevin"))
        return f"it has its own {name}" if name else None

    def settings_for_stopping(self) -> Params:
        # CatBoost would choose another rate for another number of rounds.
        return {} if self.value("learning_rate") else {"learning_rate": self.DEFAULT_RATE}

    def set_fitted(self, params: Mapping[str, Any]) -> None:
        for name, value in params.items():  # set_params refuses a fitted model
            self.model._init_params.pop(name, None)
            if value is not None:
                self.model._init_params[name] = value
        self.model._canonized_params = None  # a cache of them

    def fit(
        self, X: Any, y: Any, params: Params, validation: Validation | None, monitor: Monitor
    ) -> None:
        own_metric, params = self.value("eval_metric"), dict(params)
        if np.isfinite(monitor.end_by) and self.value("task_type") != "GPU":  # which has no hooks
            params["callbacks"] = [
                SimpleNamespace(after_iteration=lambda _: not monitor.should_stop())
            ]
        if validation:
            is_classifier = "CatBoostClassifier" in class_names(self.model, "catboost")
            metrics = _MULTICLASS_METRICS if is_classifier and len(np.unique(y)) > 2 else _METRICS
            if np.ndim(y) == 1:
                self.set_fitted({"eval_metric": metrics.get(validation.scoring or "", own_metric)})
            kinds = {name: params.get(name, self.value(name)) for name in _COLUMN_KINDS}
            pool = sys.modules["catboost"].Pool
            params["eval_set"] = pool(
                validation.X, validation.y, weight=validation.sample_weight, **kinds
            )
            params |= {"early_stopping_rounds": int(monitor.patience), "use_best_model": True}
        try:
            self.model.fit(X, y, **params)
        finally:
            self.set_fitted({"eval_metric": own_metric})
        monitor.best_rounds = self.model.tree_count_
        monitor.n_rounds = monitor.n_rounds or monitor.best_rounds
