"""CatBoost's classifier and regressor."""

import math
import sys
from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.sklearn_private import take_rows
from dmpsorh_tune.search.training.monitor import Monitor, Validation
from dmpsorh_tune.search.training.trainer import Booster, overriding
from dmpsorh_tune.tuning.stopping import ScoreCurve

_STOPPING = ("early_stopping_rounds", "od_type", "od_wait", "od_pval", "eval_fraction")
_COLUMN_KINDS = ("cat_features", "text_features", "embedding_features")
#: CatBoost chooses these by the number of iterations, if they are not set.
_CHOSEN = ("learning_rate", "leaf_estimation_iterations", "max_ctr_complexity", "boosting_type")
_LONGER = 3  # times the patience for its own metric, and times the rounds for another try


class CatBoost(Booster):
    """Its callbacks cannot reach the model, so the rounds are scored after the fit.

    Its own metric only says where to make the first pause. If the user's score is still rising
    there, the model is trained again, for longer.
    """

    STEPS = "iterations"
    DEFAULT_STEPS = 1000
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
        return {} if self.value("learning_rate") else {"learning_rate": self.DEFAULT_RATE}

    def pinned(self) -> Params:
        chosen = self.model.get_all_params()
        return {n: chosen[n] for n in _CHOSEN if n in chosen and self.value(n) is None}

    def set_fitted(self, params: Mapping[str, Any]) -> None:
        for name, value in params.items():  # set_params refuses a fitted model
            self.model._init_params.pop(name, None)
            if value is not None:
                self.model._init_params[name] = value
        self.model._canonized_params = None  # a cache of them

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        if not (validation := monitor.validation):
            self._train(X, y, params, monitor, math.inf)
            return
        kinds = {name: params.get(name, self.value(name)) for name in _COLUMN_KINDS}
        make_pool = partial(sys.modules["catboost"].Pool, **kinds)
        pause = {"early_stopping_rounds": _LONGER * monitor.patience, "use_best_model": False}
        pause["eval_set"] = make_pool(*self._rows_of_known_classes(validation, y))
        self._train(X, y, params | pause, monitor, math.inf)
        rows = make_pool(validation.X)
        while not self._score_rounds(monitor, validation, rows):
            if monitor.was_cut or monitor.n_steps >= monitor.limit:
                return
            if monitor.seconds_left < 2 * monitor.seconds_spent:
                monitor.was_cut = True
                return
            self._train(X, y, params, monitor, _LONGER * monitor.n_steps)

    def keep(self, n_steps: int) -> None:
        if n_steps < self.model.tree_count_:
            self.model.shrink(n_steps)

    def _train(self, X: Any, y: Any, params: Params, monitor: Monitor, n_rounds: float) -> None:
        def goes_on(info: Any) -> bool:
            return not monitor.count(info.iteration) and info.iteration < n_rounds

        monitor.n_steps = 0
        has_end = min(monitor.seconds_left, n_rounds) < math.inf
        if has_end and self.value("task_type") != "GPU":  # which has no callbacks
            params = params | {"callbacks": [SimpleNamespace(after_iteration=goes_on)]}
        self.model.fit(X, y, **params)
        monitor.n_steps = self.model.tree_count_

    def _rows_of_known_classes(self, validation: Validation, y: Any) -> tuple[Any, Any]:
        if np.ndim(y) > 1 or "CatBoostClassifier" not in class_names(self.model, "catboost"):
            return validation.X, validation.y
        known = np.flatnonzero(np.isin(validation.y, np.unique(y)))
        return take_rows(validation.X, known), take_rows(validation.y, known)

    def _score_rounds(self, monitor: Monitor, validation: Validation, pool: Any) -> bool:
        """Score the model's first rounds, ever more of them. Tell whether it has had enough."""
        model, predict = self.model, self.model._base_predict
        read, monitor.curve = model._process_predict_input_data, ScoreCurve()

        def read_once(data: Any, *args: Any, **options: Any) -> Any:
            return read(pool if data is validation.X else data, *args, **options)

        def predict_so_far(data: Any, kind: str, start: int, end: int, *args: Any) -> Any:
            return predict(data, kind, start, end or step, *args)

        with overriding(model, _base_predict=predict_so_far, _process_predict_input_data=read_once):
            while monitor.curve.last_step < monitor.n_steps:
                step = min(monitor.next_check, monitor.n_steps)
                if monitor.check(step, model):
                    return True
        return False
