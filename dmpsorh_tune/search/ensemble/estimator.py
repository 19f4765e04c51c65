"""The estimator that ``ensemble_`` holds."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone, is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from dmpsorh_tune._pickles import public
from dmpsorh_tune.search.candidates import Response
from dmpsorh_tune.search.ensemble.responses import Classes, classes_of, method_for, respond, restore

_TINY = 1e-300


def _members_have(method: str) -> Callable[["Ensemble"], bool]:
    return lambda self: all(hasattr(member, method) for member in self._members())


@public
class Ensemble(BaseEstimator):  # type: ignore[misc]
    """A weighted average of models. `DMPSORHSearchCV` makes one with ``ensemble=True``.

    Regressors' predictions are averaged. Of classifiers the probabilities are, or without those the
    decision values, or else the votes.

    Parameters
    ----------
    estimators, weights : lists
        The chosen settings as unfitted models, and their weights.

    Attributes
    ----------
    estimators_ : list of estimators
        The members. Each chosen setting has one fitted on all the rows, and may have more that
        were fitted on folds.
    weights_ : ndarray
        Their weights, which add up to 1.
    params_ : list of dicts
        The searched setting of each, as in ``cv_results_["params"]``.
    classes_, n_features_in_, feature_names_in_
        As in the members.
    """

    _classes: Classes
    _method: str

    def __init__(self, estimators: Sequence[Any], weights: Sequence[float]) -> None:
        self.estimators = estimators
        self.weights = weights

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit each chosen setting once on other data, and keep its weight."""
        members = [clone(model).fit(X, y, **params) for model in self.estimators]
        self.__dict__.pop("params_", None)
        adopt(self, members, self.weights, y)
        return self

    def predict(self, X: Any) -> Any:
        """Predict by the members' weighted average."""
        return restore(replace(self._average(X, None), method="predict"), self._classes)

    @available_if(_members_have("predict_proba"))  # type: ignore[untyped-decorator]
    def predict_proba(self, X: Any) -> Any:
        """Return the weighted average of the members' probabilities."""
        return restore(self._average(X, "predict_proba"), self._classes)

    @available_if(_members_have("predict_proba"))  # type: ignore[untyped-decorator]
    def predict_log_proba(self, X: Any) -> Any:
        """Return the logarithm of `predict_proba`."""
        probabilities = self.predict_proba(X)
        with np.errstate(divide="ignore"):
            if isinstance(probabilities, list):
                return list(map(np.log, probabilities))
            return np.log(probabilities)

    @available_if(lambda self: hasattr(self._members()[0], "decision_function"))  # type: ignore[untyped-decorator]
    def decision_function(self, X: Any) -> Any:
        """Return decision values. With probabilities they are their logarithms, or log odds."""
        check_is_fitted(self)
        if self._method == "predict":
            return self._average_raw_decisions(X)
        average = self._average(X, None)
        if average.method == "predict_proba":
            average = Response("decision_function", True, np.log(average.values + _TINY))
        return restore(average, self._classes)

    def score(self, X: Any, y: Any, **params: Any) -> float:
        """Score the average as the members score themselves: usually by accuracy or R²."""
        check_is_fitted(self)
        last = self._members()[0]
        while isinstance(last, Pipeline):
            last = last[-1]
        usual = (ClassifierMixin if self._classes else RegressorMixin).score
        if getattr(type(last), "score", usual) is not usual:
            with suppress(Exception):
                return _own_score(last, self, X, y, params)
        return float(usual(self, X, y, **params))

    def _members(self) -> Sequence[Any]:
        return getattr(self, "estimators_", self.estimators)

    def _average(self, X: Any, method: str | None) -> Response:
        check_is_fitted(self)
        total: Any = 0
        for member, weight in zip(self.estimators_, self.weights_, strict=True):
            response = respond(member, X, self._classes, method or self._method)
            total = total + weight * response.values
        return replace(response, values=total)

    def _average_raw_decisions(self, X: Any) -> Any:
        values = [member.decision_function(X) for member in self.estimators_]
        return np.average(values, axis=0, weights=self.weights_)

    def __sklearn_tags__(self) -> Any:
        tags = copy.deepcopy(get_tags(self._members()[0]))
        tags.transformer_tags, tags.requires_fit = None, True
        return tags


def adopt(ensemble: Any, members: Sequence[Any], weights: Sequence[float], y: Any) -> None:
    """Make an ensemble fitted, with `members` that were fitted to the targets `y`."""
    first = members[0]
    ensemble.estimators_ = list(members)
    ensemble.weights_ = np.divide(weights, np.sum(weights))
    ensemble._classes = classes_of(y) if is_classifier(first) else []
    ensemble._method = method_for(first, ensemble._classes)
    for name in ("classes_", "n_features_in_", "feature_names_in_"):
        if hasattr(first, name):
            setattr(ensemble, name, getattr(first, name))


def _own_score(model: Any, ensemble: Ensemble, X: Any, y: Any, params: dict[str, Any]) -> float:
    """Run a model's own ``score`` on the ensemble's predictions. Raise if it does not use them."""
    stand_in, calls = copy.copy(model), []

    def recorded(method: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def call(rows: Any) -> Any:
            calls.append(method)
            return method(rows)

        return call

    for name in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        if hasattr(ensemble, name):
            setattr(stand_in, name, recorded(getattr(ensemble, name)))
    score = float(stand_in.score(X, y, **params))
    if not calls:
        raise LookupError("The score is that of one member.")
    return score
