"""A search's metrics: what a list of models is ranked on, and which of several is optimised."""

from typing import Any

from sklearn import get_config
from sklearn.base import ClassifierMixin, RegressorMixin, is_classifier
from sklearn.metrics import get_scorer

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.any_estimator import last_step
from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.several import is_list
from dmpsorh_tune.search.sklearn_private import (
    check_refit_names_a_metric,
    score_weight_request,
    with_estimator,
)


def effective_scoring(search: Any) -> Any:
    """Return the search's ``scoring`` or, for a list without one, ``"accuracy"`` or ``"r2"``.

    The models' own ``score`` methods cannot be compared: a ``PoissonRegressor`` gives D², where
    most regressors give R².
    """
    if search.scoring is None and is_list(search.estimator):
        return "accuracy" if is_classifier(search.estimator[0]) else "r2"
    return search.scoring


def with_first_model(search: Any) -> Any:
    """Return a copy of a list's search that has only the first model, but the list's scorer.

    scikit-learn's base class can build scorers and route metadata only for a single model.
    """
    single = with_estimator(search, search.estimator[0])
    if search.scoring is None:
        single.scoring = get_scorer(effective_scoring(search))
        if get_config()["enable_metadata_routing"]:
            # Scores are weighted if any model asks for that, and otherwise not if any declines.
            requests = [score_weight_request(last_step(model)) for model in search.estimator]
            request = max(requests, key=lambda request: (bool(request), request is False))
            single.scoring.set_score_request(sample_weight=request)
    return single


def has_usual_score(model: Any) -> bool:
    """Tell whether a model's own ``score`` is known to be accuracy or R², as CatBoost's is."""
    model = last_step(model)
    is_inherited = getattr(type(model), "score", None) in (
        ClassifierMixin.score,
        RegressorMixin.score,
    )
    return is_inherited or "CatBoost" in class_names(model, "catboost")


class Metrics:
    """The names of the metrics. They come from the first scores, as a scorer may return a dict."""

    def __init__(self, search: Any) -> None:
        self._search = search
        self.names = ["score"]
        self.several = False
        #: The metric that ``refit`` names, or that was chosen because the first has no values.
        self.named: str | None = search.refit if isinstance(search.refit, str) else None

    @property
    def followed(self) -> str:
        """The metric that the search optimises: the `named` one, or else the first."""
        return self.named if self.named in self.names else self.names[0]

    @property
    def followable(self) -> list[str]:
        """The metrics that the search may optimise. If ``refit`` names one, it is the only one."""
        return [self.followed] if isinstance(self._search.refit, str) else self.names

    def follow(self, metric: str) -> None:
        """Optimise another of the `followable` metrics from now on."""
        self.named = metric

    def notice(self, fit: Fit) -> None:
        """Take the names of the metrics from a fit, if it is the first with several scores."""
        if isinstance(fit.test, dict) and not self.several:
            check_refit_names_a_metric(self._search, list(fit.test))
            self.names, self.several = list(fit.test), True
