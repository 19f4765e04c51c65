"""Scikit-learn's random forests and extra trees."""

from copy import deepcopy
from typing import Any

from joblib import effective_n_jobs

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.monitor import Monitor
from dmpsorh_tune.search.training.silence import silenced
from dmpsorh_tune.search.training.trainer import Trainer, overriding

# Each call of fit validates the rows again, so there should be few calls. One call is given as
# many trees as should take this share of the time that is left. The margin is a guess.
_SHARE_OF_TIME = 0.9


class Forest(Trainer):
    """Adds trees by ``warm_start``, which grows the very trees that one fit would."""

    OWN_PARAMS = ("warm_start",)

    def validation_obstacle(self) -> str | None:
        return "it is not a booster or a network, and more trees never hurt a forest"

    @property
    def can_shrink(self) -> bool:
        """An out-of-bag score would still be that of all the trees."""
        return not self.model.oob_score

    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        def grow_to(n_trees: int, **settings: Any) -> None:
            seed = deepcopy(self.model.random_state)  # each call would advance a RandomState
            with overriding(self.model, n_estimators=n_trees, random_state=seed, **settings):
                self.model.fit(X, y, **params)

        n_trees = n_at_once = min(effective_n_jobs(self.model.n_jobs), monitor.limit)
        grow_to(n_trees, oob_score=False)
        # Later calls repeat the first one's warnings. They add one, that balanced class weights
        # go wrong if the rows change between calls, which they do not.
        with silenced():
            while not monitor.count(n_trees):
                n_more = n_trees * monitor.seconds_left / max(monitor.seconds_spent, 1e-9)
                if n_more < n_at_once or (monitor.needs_all and n_trees + n_more < monitor.limit):
                    monitor.was_cut = True
                    break
                n_trees = int(min(n_trees + max(_SHARE_OF_TIME * n_more, n_at_once), monitor.limit))
                grow_to(n_trees, oob_score=False, warm_start=True)
            if self.model.oob_score:  # a call that adds no trees only computes that score
                grow_to(n_trees, warm_start=True)

    def keep(self, n_steps: int) -> None:
        del self.model.estimators_[n_steps:]
