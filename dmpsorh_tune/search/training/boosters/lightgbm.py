"""LightGBM's scikit-learn models."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Booster, copy_with, overriding

_STOPPING = ("early_stopping_round", "early_stopping_rounds", "early_stopping", "n_iter_no_change")


class LightGBM(Booster):
    """Watches through a callback. ``lightgbm.train`` drops the rounds after the best."""

    THREADS = ("n_jobs", "num_threads", "num_thread", "nthread", "nthreads")
    OWN_FIT_PARAMS = ("eval_set", "eval_X", "eval_metric", "callbacks", "init_model", "init_score")

    #: How many rounds the model held after each step. One that finds no split adds none.
    _n_held: Sequence[int] = ()

    def obstacle(self) -> str | None:
        if "LGBMRanker" in class_names(self.model, "lightgbm"):
            return "it is a ranker"
        if (mode := str(self.value("boosting_type")).lower()) not in ("gbdt", "gbrt", "goss"):
            return f"with boosting_type={mode!r} its first rounds are no model of their own"
        name = self.first_set(_STOPPING)
        return f"it stops by its own {name}" if name else None

    def as_input(self, X: Any, *, may_improve: bool) -> Any:
        return np.asarray(X) if isinstance(X, list) else X

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        stop = sys.modules["lightgbm"].callback.EarlyStopException
        caching = _Caching(monitor.validation.X if monitor.validation else None)
        n_held: list[int] = []
        self._n_held = n_held

        def model_now() -> Any:
            n_features = caching.booster.num_feature()
            return copy_with(self.model, _Booster=caching, _n_features=n_features, fitted_=True)

        def after_round(env: Any) -> None:
            if caching.booster is None:
                caching.booster = env.model
                # Training would compute its own metrics on those rows in every round.
                stack.enter_context(overriding(env.model, eval_valid=lambda *_: []))
            n_held.append(env.model.current_iteration())
            if monitor.after_step(model_now):
                raise stop(n_held[monitor.best_steps - 1] - 1, [])

        with ExitStack() as stack:
            self.model.fit(X, y, **params, callbacks=[after_round])

    def keep(self, n_steps: int) -> None:
        booster = self.model.booster_
        n_rounds = self._n_held[n_steps - 1] if self._n_held else n_steps
        if n_rounds < booster.current_iteration():
            booster.model_from_string(booster.model_to_string(num_iteration=n_rounds))
            booster.best_iteration = self.model._best_iteration = n_rounds


class _Caching:
    """Stands in for a booster under training, and predicts `rows` without walking its old trees."""

    booster: Any = None

    def __init__(self, rows: Any) -> None:
        self._rows = rows
        self._is_valid_set = False
        self._margins: Any = 0
        self._n_in_margins = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.booster, name)

    def predict(self, X: Any, raw_score: bool = False, **options: Any) -> Any:
        special = ("start_iteration", "num_iteration", "pred_leaf", "pred_contrib")
        if X is not self._rows or any(map(options.get, special)):
            return self.booster.predict(X, raw_score=raw_score, **options)
        return self._raw_scores(options) if raw_score else self._predictions()

    def _raw_scores(self, options: Params) -> Any:
        if (n_rounds := self.booster.current_iteration()) > self._n_in_margins:
            options = options | {"start_iteration": self._n_in_margins, "num_iteration": -1}
            self._margins += self.booster.predict(self._rows, raw_score=True, **options)
            self._n_in_margins = n_rounds
        return self._margins.copy()

    def _predictions(self) -> Any:
        """LightGBM keeps these up to date for a validation set, and hands them to a metric."""
        if not self._is_valid_set:
            labels = np.ones(n_samples(self._rows))  # which its own metrics all take
            # Without the parameters, all the later rounds would take every core.
            params = dict(self.booster.params)
            rows = self.booster.train_set.create_valid(self._rows, labels, params=params)
            self.booster.add_valid(rows, "rows")
            self._is_valid_set = True
        found = []

        def note(predictions: Any, _rows: Any) -> list[Any]:
            found.append(np.array(predictions))
            return []

        type(self.booster).eval_valid(self.booster, note)
        return found[0]
