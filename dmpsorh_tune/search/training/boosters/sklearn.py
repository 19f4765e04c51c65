"""Scikit-learn's two gradient boostings. Neither has a public way to drop its last rounds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.sklearn_private import n_samples, openmp_threads
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Booster, copy_with, overriding

# With early_stopping="auto", a histogram booster stops itself if it has more rows than this.
_AUTO_STOPPING_ABOVE = 10_000


class Histogram(Booster):
    """Watches through the model's own test for stopping."""

    STEPS = "max_iter"
    OWN_FIT_PARAMS = ("X_val",)

    def validation_obstacle(self) -> str | None:
        return "it has its own early_stopping" if self.model.early_stopping is True else None

    def settings_for_stopping(self) -> Params:
        return {"early_stopping": False}

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        model, own_test = self.model, self.model._should_stop
        rows = monitor.rows
        margins = self._margins(rows)

        def model_now() -> Any:
            plain, latest = copy_with(model, _in_fit=False), next(margins)

            def predict(X: Any, **options: Any) -> Any:
                return latest.copy() if X is rows else plain._raw_predict(X, **options)

            return copy_with(plain, _raw_predict=predict)

        def should_stop(*_: Any, **__: Any) -> bool:
            return len(model._predictors) > 0 and monitor.after_step(model_now)

        is_auto = model.early_stopping == "auto"
        if n_samples(X) > _AUTO_STOPPING_ABOVE if is_auto else model.early_stopping:
            monitor.needs_all = False
            hooks: Params = {"_should_stop": lambda scores: should_stop() or own_test(scores)}
        else:  # there is no test without early stopping, and its losses are not needed
            hooks = {"early_stopping": True, "scoring": "loss", "validation_fraction": None}
            hooks["_check_early_stopping_loss"] = should_stop
        with overriding(model, **hooks):
            model.fit(X, y, **params)

    def keep(self, n_steps: int) -> None:
        del self.model._predictors[n_steps:]

    def _margins(self, X: Any) -> Iterator[Any]:
        """Yield the raw predictions so far, adding only the trees that are new each time.

        ``benchmarks/watching.py`` measures the gain.
        """
        model, n_added = self.model, 0
        X = model._preprocess_X(X, reset=False)
        margins = np.zeros((len(X), model.n_trees_per_iteration_), order="F")
        margins += model._baseline_prediction
        while True:
            new, n_added = model._predictors[n_added:], len(model._predictors)
            model._predict_iterations(X, new, margins, False, openmp_threads())
            yield margins


class Exact(Booster):
    """Watches through ``fit``'s own ``monitor``."""

    OWN_PARAMS = ("n_iter_no_change",)
    OWN_FIT_PARAMS = ("monitor",)

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        def model_now() -> Any:
            return copy_with(self.model, estimators_=self.model.estimators_[: monitor.n_steps])

        self.model.fit(X, y, **params, monitor=lambda *_: monitor.after_step(model_now))

    def keep(self, n_steps: int) -> None:
        self.model.n_estimators_ = n_steps
        for name in ("estimators_", "train_score_", "oob_improvement_", "oob_scores_"):
            if hasattr(self.model, name):
                setattr(self.model, name, getattr(self.model, name)[:n_steps])
