"""CatBoost's classifier and regressor."""

import math
import sys
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from sklearn.utils.multiclass import type_of_target

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.sklearn_private import take_rows
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Booster, overriding
from dmpsorh_tune.tuning.stopping import ScoreCurve

_COLUMN_KINDS = ("cat_features", "text_features", "embedding_features")
#: CatBoost chooses these by the number of iterations, if they are not set.
_CHOSEN = ("learning_rate", "leaf_estimation_iterations", "max_ctr_complexity", "boosting_type")
# CatBoost's own metric pauses the training after this many times our patience, and a second
# training gets this many times the rounds of the first. It is a guess.
_LONGER = 3


class CatBoost(Booster):
    """Its callbacks cannot reach the model, so the rounds are scored after the fit.

    Its own metric only says where to make the first pause. If the user's score is still rising
    there, the model is trained again, for longer.
    """

    STEPS = "iterations"
    DEFAULT_STEPS = 1000
    DEFAULT_RATE = 0.06  # about what CatBoost chooses for its 1,000 rounds
    THREADS = ("thread_count",)
    OWN_PARAMS = (
        *("early_stopping_rounds", "od_type", "od_wait", "od_pval", "eval_fraction"),
        *("model_shrink_rate", "posterior_sampling", "langevin"),
    )
    OWN_FIT_PARAMS = (
        *("eval_set", "callbacks", "early_stopping_rounds", "use_best_model"),
        *("init_model", "baseline"),
    )

    def obstacle(self) -> str | None:
        if not class_names(self.model, "catboost") & {"CatBoostClassifier", "CatBoostRegressor"}:
            return "it is neither a classifier nor a regressor"
        return super().obstacle()

    @property
    def can_shrink(self) -> bool:
        """CatBoost can drop only symmetric trees."""
        return self.value("grow_policy") in (None, "SymmetricTree")

    @property
    def depends_on_last_step(self) -> bool:
        """Under monotone constraints, each round scales the earlier trees down a little."""
        return bool(self.value("monotone_constraints"))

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
        if not monitor.score:
            self._train(X, y, params, monitor, math.inf)
            return
        kinds = {name: params.get(name, self.value(name)) for name in _COLUMN_KINDS}
        pause = {"early_stopping_rounds": _LONGER * monitor.patience, "use_best_model": False}
        pause["eval_set"] = sys.modules["catboost"].Pool(*self._known_rows(monitor, y), **kinds)
        self._train(X, y, params | pause, monitor, math.inf)
        while not self._score_rounds(monitor):
            if monitor.was_cut or monitor.n_steps >= monitor.limit:
                return
            if monitor.seconds_left < 2 * monitor.seconds_spent:
                monitor.was_cut = True
                return
            self._train(X, y, params, monitor, _LONGER * monitor.n_steps)

    def keep(self, n_steps: int) -> None:
        if n_steps == self.model.tree_count_:
            return
        if self.can_shrink:
            self.model.shrink(n_steps)
        else:  # the later trees stay, and add nothing
            values, n_leaves = self.model.get_leaf_values(), self.model.get_tree_leaf_counts()
            values.reshape(n_leaves.sum(), -1)[n_leaves[:n_steps].sum() :] = 0
            self.model.set_leaf_values(values)
            vars(self.model).update(vars(self.model.copy()))  # only a copy predicts with them

    def _train(self, X: Any, y: Any, params: Params, monitor: Monitor, n_rounds: float) -> None:
        def goes_on(info: Any) -> bool:
            return not monitor.count(info.iteration) and info.iteration < n_rounds

        monitor.n_steps = 0
        has_end = min(monitor.seconds_left, n_rounds) < math.inf
        if has_end and self.value("task_type") != "GPU":  # which has no callbacks
            params = params | {"callbacks": [SimpleNamespace(after_iteration=goes_on)]}
        self.model.fit(X, y, **params)
        monitor.n_steps = self.model.tree_count_

    def _known_rows(self, monitor: Monitor, y: Any) -> tuple[Any, Any]:
        """Return the validation rows, less those of unseen classes, which CatBoost refuses."""
        is_classifier = "CatBoostClassifier" in class_names(self.model, "catboost")
        if not (is_classifier and type_of_target(y) in ("binary", "multiclass")):
            return monitor.rows, monitor.targets
        known = np.flatnonzero(np.isin(monitor.targets, np.unique(y)))
        return take_rows(monitor.rows, known), take_rows(monitor.targets, known)

    def _score_rounds(self, monitor: Monitor) -> bool:
        """Score the model's first rounds, ever more of them. Tell whether it has had enough."""
        predict, monitor.curve = self.model._base_predict, ScoreCurve()

        def predict_so_far(data: Any, kind: str, start: int, end: int, *args: Any) -> Any:
            return predict(data, kind, start, end or step, *args)

        with overriding(self.model, _base_predict=predict_so_far):
            while monitor.curve.last_step < monitor.n_steps:
                is_late = monitor.seconds_left <= 0 and monitor.is_scoring_costly
                step = monitor.n_steps if is_late else min(monitor.next_check, monitor.n_steps)
                if monitor.check(step, self.model):
                    return True
        return False
