"""LightGBM's scikit-learn models."""

import sys
from contextlib import ExitStack
from typing import Any

import numpy as np

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Booster, copy_with, overriding


class LightGBM(Booster):
    """Watches through a callback. ``lightgbm.train`` drops the rounds after the best."""

    THREADS = ("n_jobs", "num_threads", "num_thread", "nthread", "nthreads")
    OWN_PARAMS = (
        "early_stopping_round",
        "early_stopping_rounds",
        "early_stopping",
        "n_iter_no_change",
    )
    OWN_FIT_PARAMS = ("eval_set", "eval_X", "eval_metric", "callbacks", "init_model", "init_score")

    def obstacle(self) -> str | None:
        if "LGBMRanker" in class_names(self.model, "lightgbm"):
            return "it is a ranker"
        if (mode := str(self.value("boosting_type")).lower()) not in ("gbdt", "gbrt", "goss"):
            return f"with boosting_type={mode!r} its first rounds are no model of their own"
        return super().obstacle()

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        stop = sys.modules["lightgbm"].callback.EarlyStopException
        # With linear trees, the predictions for a validation set differ from the plain ones.
        rows = None if self.value("linear_tree") else monitor.rows
        # How many rounds the model held after each step. One that finds no split adds none.
        n_held = self._n_held = list[int]()

        def after_round(env: Any) -> None:
            booster = env.model
            if not n_held:
                # Without eval_valid, training computes no metrics of its own on the added rows.
                predict = _RunningPredictions(booster, rows).predict
                stack.enter_context(overriding(booster, predict=predict, eval_valid=lambda *_: []))
            n_held.append(booster.current_iteration())
            if monitor.after_step(lambda: self._as_if_fitted(booster)):
                raise stop(n_held[monitor.best_steps - 1] - 1, [])

        with ExitStack() as stack:
            self.model.fit(X, y, **params, callbacks=[after_round])

    def _as_if_fitted(self, booster: Any) -> Any:
        """Return the model with the attributes that the end of its ``fit`` would set."""
        has_names = getattr(booster.train_set, "_has_non_default_feature_names", True)
        return copy_with(
            self.model,
            _Booster=booster,
            _n_features=booster.num_feature(),
            _fitted_with_feature_names=has_names,
            fitted_=True,
        )

    def keep(self, n_steps: int) -> None:
        booster = self.model.booster_
        n_rounds = self._n_held[n_steps - 1]
        if n_rounds < booster.current_iteration():
            booster.model_from_string(booster.model_to_string(num_iteration=n_rounds))
            booster.best_iteration = self.model._best_iteration = n_rounds


class _RunningPredictions:
    """Predicts some `rows` with a booster under training, without walking its old trees again.

    ``benchmarks/watching.py`` measures the gain.
    """

    def __init__(self, booster: Any, rows: Any) -> None:
        self._booster, self._rows, self._plain = booster, rows, booster.predict
        self._margins: Any = 0
        self._n_in_margins = 0

    def predict(self, X: Any, raw_score: bool = False, **options: Any) -> Any:
        if X is not self._rows:
            return self._plain(X, raw_score=raw_score, **options)
        if not raw_score:
            return self._of_validation_set()
        if (n_rounds := self._booster.current_iteration()) > self._n_in_margins:
            options |= {"start_iteration": self._n_in_margins, "num_iteration": -1}
            self._margins += self._plain(X, raw_score=True, **options)
            self._n_in_margins = n_rounds
        return self._margins.copy()

    def _of_validation_set(self) -> Any:
        """Return the predictions that LightGBM keeps up to date, and hands to a metric."""
        booster, found = self._booster, []
        if not booster.valid_sets:
            labels = np.ones(n_samples(self._rows))  # which its own metrics all take
            # Without the parameters, all the later rounds would take every core.
            rows = booster.train_set.create_valid(self._rows, labels, params=dict(booster.params))
            rows.feature_name = booster.train_set.feature_name
            booster.add_valid(rows, "rows")

        def note(predictions: Any, _rows: Any) -> list[Any]:
            found.append(np.array(predictions))
            return []

        type(booster).eval_valid(booster, note)
        return found[0]
