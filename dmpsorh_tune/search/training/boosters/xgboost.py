"""XGBoost's scikit-learn models."""

import sys
from collections.abc import Mapping
from functools import cache
from typing import Any

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Booster, copy_with, overriding


class XGBoost(Booster):
    """Watches through a callback."""

    DEFAULT_RATE = 0.3
    THREADS = ("n_jobs", "nthread")
    OWN_PARAMS = ("early_stopping_rounds", "callbacks", "rate_drop", "one_drop")
    OWN_FIT_PARAMS = ("eval_set", "xgb_model", "base_margin")

    def obstacle(self) -> str | None:
        kinds = class_names(self.model, "xgboost")
        if "XGBRanker" in kinds or str(self.value("objective")).startswith("rank"):
            return "it is a ranker"
        if kinds & {"XGBRFClassifier", "XGBRFRegressor"}:
            return "it is a random forest"
        if (mode := self.value("booster")) not in (None, "gbtree"):
            return f"with booster={mode!r} its first rounds are no model of their own"
        return super().obstacle()

    def set_fitted(self, params: Mapping[str, Any]) -> None:
        # On a fitted model, set_params writes every parameter to the booster, some of them wrongly.
        vars(self.model).update(params)
        if "n_jobs" in params and self.model.__sklearn_is_fitted__():
            self.model.get_booster().set_param("nthread", params["n_jobs"] or 0)

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        model, xgboost = self.model, sys.modules["xgboost"]

        @cache
        def as_matrix() -> Any:
            names = ("missing", "feature_types", "enable_categorical")
            return xgboost.DMatrix(monitor.rows, nthread=1, **{n: getattr(model, n) for n in names})

        class Watch(xgboost.callback.TrainingCallback):  # type: ignore[misc, name-defined]
            def after_iteration(self, booster: Any, _round: int, _log: Any) -> bool:
                plain = booster.inplace_predict

                def predict(data: Any, **options: Any) -> Any:
                    """Predict the rows as a matrix, for which XGBoost keeps running predictions.

                    ``benchmarks/watching.py`` measures the gain.
                    """
                    if data is not monitor.rows:
                        return plain(data, **options)
                    is_margin = options["predict_type"] == "margin"
                    return booster.predict(as_matrix(), output_margin=is_margin)

                with overriding(booster, inplace_predict=predict):
                    return monitor.after_step(lambda: copy_with(model, _Booster=booster))

        with overriding(model, callbacks=[Watch()]):
            model.fit(X, y, **params)

    def keep(self, n_steps: int) -> None:
        booster = self.model.get_booster()
        if n_steps == booster.num_boosted_rounds():
            return
        if self.model.enable_categorical:
            # A slice would lose the names of the categories. The model predicts with the rounds up
            # to this one, as it does after XGBoost's own early stopping.
            booster.best_iteration = n_steps - 1
        else:
            self.model._Booster = booster[:n_steps]
