"""Scikit-learn's random forests and extra trees."""

from typing import Any

from joblib import effective_n_jobs

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.trainer import Trainer, overriding

# Each call of fit checks the rows anew, so there are few. One takes this share of the time left.
_SHARE_OF_TIME = 0.9


class Forest(Trainer):
    """Adds trees by ``warm_start``, which grows the very trees that one fit would."""

    def obstacle(self) -> str | None:
        if isinstance(getattr(self.model, "class_weight", None), str):  # warm_start warns of it
            return "it has a class_weight by name"
        name = self.first_set(("oob_score", "warm_start"))
        return f"it has its own {name}" if name else None

    def validation_obstacle(self) -> str | None:
        return "it is not a booster or a network, and more trees never hurt a forest"

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        n_trees = n_at_once = min(effective_n_jobs(self.model.n_jobs), monitor.limit)
        while True:
            with overriding(self.model, n_estimators=n_trees, warm_start=True):
                self.model.fit(X, y, **params)
            if monitor.count(n_trees):
                return
            n_more = n_trees * monitor.seconds_left / max(monitor.seconds_spent, 1e-9)
            if n_more < n_at_once or (monitor.needs_all and n_trees + n_more < monitor.limit):
                monitor.was_cut = True
                return
            n_trees = int(min(n_trees + max(_SHARE_OF_TIME * n_more, n_at_once), monitor.limit))

    def keep(self, n_steps: int) -> None:
        del self.model.estimators_[n_steps:]
