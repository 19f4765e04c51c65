"""LightGBM's scikit-learn models."""

import inspect
import sys
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.boosters.adapter import Adapter, Validation
from dmpsorh_tune.search.boosters.monitor import Monitor
from dmpsorh_tune.search.candidates import Params

_METRICS = {
    "neg_log_loss": "binary_logloss",
    "accuracy": "binary_error",
    "roc_auc": "auc",
    "average_precision": "average_precision",
    "r2": "l2",
    "neg_mean_squared_error": "l2",
    "neg_root_mean_squared_error": "l2",
    "neg_mean_absolute_error": "l1",
}
_MULTICLASS_METRICS = {"neg_log_loss": "multi_logloss", "accuracy": "multi_error"}
_STOPPING = ("early_stopping_round", "early_stopping_rounds", "early_stopping", "n_iter_no_change")


class LightGBM(Adapter):
    """Watches through a callback. ``lightgbm.train`` drops the rounds after the best."""

    THREADS = ("n_jobs", "num_threads", "num_thread", "nthread", "nthreads")
    OWN_FIT_PARAMS = ("eval_set", "eval_X", "eval_metric", "callbacks", "init_model", "init_score")

    def obstacle(self) -> str | None:
        if "LGBMRanker" in class_names(self.model, "lightgbm"):
            return "it is a ranker"
        if (mode := self.value("boosting_type")) not in ("gbdt", "gbrt", "goss"):
            return f"with boosting_type={mode!r} its first rounds are no model of their own"
        name = self.first_set(_STOPPING)
        return f"it stops by its own {name}" if name else None

    def fit(
        self, X: Any, y: Any, params: Params, validation: Validation | None, monitor: Monitor
    ) -> None:
        extra = self._validation_params(y, validation) if validation else {}
        stop = sys.modules["lightgbm"].callback.EarlyStopException

        def after_round(env: Any) -> None:
            results = list(env.evaluation_result_list or [])
            wanted = [result for result in results if result[1] == extra.get("eval_metric")]
            loss = None
            if results:
                value, is_higher_better = (wanted or results)[0][2:4]
                loss = -value if is_higher_better else value
            if monitor.should_stop(loss) or env.iteration == env.end_iteration - 1:
                raise stop(monitor.best_rounds - 1, results)

        self.model.fit(X, y, **params, **extra, callbacks=[after_round])

    def _validation_params(self, y: Any, validation: Validation) -> Params:
        classes: Any = np.unique(y) if is_classifier(self.model) else []
        metrics = _MULTICLASS_METRICS if len(classes) > 2 else _METRICS
        params: Params = {"eval_metric": metrics.get(validation.scoring or "")}
        if validation.sample_weight is not None:
            params["eval_sample_weight"] = [validation.sample_weight]
        if "eval_X" not in inspect.signature(self.model.fit).parameters:  # before 4.7
            return params | {"eval_set": [(validation.X, validation.y)]}
        # Unlike those of eval_set, these labels are not encoded for us.
        labels = np.searchsorted(classes, np.ravel(validation.y)) if len(classes) else validation.y
        return params | {"eval_X": validation.X, "eval_y": labels}
