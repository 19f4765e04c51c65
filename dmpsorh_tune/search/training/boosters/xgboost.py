"""XGBoost's scikit-learn models."""

import sys
from collections.abc import Mapping
from typing import Any

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Booster, copy_with, overriding


class XGBoost(Booster):
    """Watches through a callback."""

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

    def set_fitted(self, params: Mapping[str, Any]) -> None:
        # On a fitted model, set_params writes every parameter to the booster, some of them wrongly.
        vars(self.model).update(params)
        if "n_jobs" in params and self.model.__sklearn_is_fitted__():
            self.model.get_booster().set_param("nthread", params["n_jobs"] or 0)

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        model = self.model
        caching = _Caching(model, monitor.validation.X if monitor.validation else None)
        base: Any = sys.modules["xgboost"].callback.TrainingCallback

        class Watch(base):  # type: ignore[misc]
            def after_iteration(self, booster: Any, _round: int, _log: Any) -> bool:
                caching.booster = booster
                return monitor.after_step(lambda: copy_with(model, _Booster=caching))

        with overriding(model, callbacks=[Watch()]):
            model.fit(X, y, **params)

    def keep(self, n_steps: int) -> None:
        if n_steps < self.model.get_booster().num_boosted_rounds():
            self.model._Booster = self.model.get_booster()[:n_steps]


class _Caching:
    """Stands in for a booster under training, and predicts `rows` without walking its old trees."""

    booster: Any = None

    def __init__(self, model: Any, rows: Any) -> None:
        self._model, self._rows = model, rows
        self._matrix = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.booster, name)

    def inplace_predict(self, data: Any, **options: Any) -> Any:
        is_plain = options["base_margin"] is None and not any(options["iteration_range"])
        if data is not self._rows or not is_plain:
            return self.booster.inplace_predict(data, **options)
        if self._matrix is None:  # XGBoost remembers its predictions for a matrix
            names = ("missing", "feature_types", "enable_categorical")
            reading = {name: getattr(self._model, name) for name in names}
            self._matrix = sys.modules["xgboost"].DMatrix(data, nthread=1, **reading)
        return self.booster.predict(self._matrix, output_margin=options["predict_type"] == "margin")
