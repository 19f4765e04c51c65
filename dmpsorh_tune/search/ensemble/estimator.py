"""The estimator that ``ensemble_`` holds."""

import copy
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, clone
from sklearn.utils import get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from dmpsorh_tune._pickles import public
from dmpsorh_tune.search.any_estimator import own_copy
from dmpsorh_tune.search.ensemble.averaging import Average, Rule
from dmpsorh_tune.search.ensemble.exactness import NoRuleError, find_rule
from dmpsorh_tune.search.ensemble.measures import measure
from dmpsorh_tune.search.ensemble.responses import in_order_of, model_classes
from dmpsorh_tune.search.several import fit_params_for


def _members_have(method: str) -> Callable[["Ensemble"], bool]:
    return lambda self: all(hasattr(member, method) for member in self._members())


def _has_decisions(ensemble: "Ensemble") -> bool:
    from_probabilities = (getattr(ensemble, "_rule", None) or {}).get("decisions") == "log_proba"
    members = ensemble._members()[:1] if from_probabilities else ensemble._members()
    return all(hasattr(member, "decision_function") for member in members)


@public
class Ensemble(BaseEstimator):  # type: ignore[misc]
    """A weighted average of models. `DMPSORHSearchCV` makes one with ``ensemble=True``.

    Regressors' predictions are averaged. A classifier's label comes from the mean probabilities or
    decision values if that is how the members find theirs, and otherwise from a vote.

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

    #: The fields of the `Rule`, as a dict so that pickles do not depend on that private class.
    #: It is None if there is only one member.
    _rule: dict[str, Any] | None

    def __init__(self, estimators: Sequence[Any], weights: Sequence[float]) -> None:
        self.estimators = estimators
        self.weights = weights

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit each chosen setting once on other data, and keep its weight."""
        members = [
            clone(m).fit(own_copy(X), own_copy(y), **self._fit_params(m, params))
            for m in self.estimators
        ]
        rule = None
        try:
            rule = find_rule(members[0], X, y) if len(members) > 1 else None
        except NoRuleError as error:
            warn_of_lone_winner(str(error))
            members = members[:1]
        self.__dict__.pop("params_", None)
        adopt(self, members, self.weights[: len(members)], rule)
        return self

    def predict(self, X: Any) -> Any:
        """Predict by the members' weighted average."""
        return self._answering("predict").predict(X)

    @available_if(_members_have("predict_proba"))  # type: ignore[untyped-decorator]
    def predict_proba(self, X: Any) -> Any:
        """Return the weighted average of the members' probabilities."""
        return self._answering("predict_proba").predict_proba(X)

    @available_if(_members_have("predict_proba"))  # type: ignore[untyped-decorator]
    def predict_log_proba(self, X: Any) -> Any:
        """Return the logarithm of `predict_proba`."""
        return self._answering("predict_log_proba").predict_log_proba(X)

    @available_if(_has_decisions)  # type: ignore[untyped-decorator]
    def decision_function(self, X: Any) -> Any:
        """Return the members' mean decision values. Logits are averaged as probabilities."""
        return self._answering("decision_function").decision_function(X)

    def score(self, X: Any, y: Any, **params: Any) -> float:
        """Score the average as the members score themselves: usually by accuracy or R²."""
        answering = self._answering("score")
        if isinstance(answering, Average):
            return measure(answering, self.estimators_[0], X, y, **params)
        return float(answering.score(X, y, **params))

    def _fit_params(self, member: Any, params: dict[str, Any]) -> dict[str, Any]:
        is_mixed = len({type(other) for other in self.estimators}) > 1
        is_routed = get_config()["enable_metadata_routing"]
        return fit_params_for(member, params) if is_mixed and not is_routed else params

    def _members(self) -> Sequence[Any]:
        return getattr(self, "estimators_", self.estimators)

    def _answering(self, method: str) -> Any:
        """Return what answers a call: a lone member itself, or else the average."""
        check_is_fitted(self)
        is_alone = self._rule is None and hasattr(self.estimators_[0], method)
        return self.estimators_[0] if is_alone else self._average()

    def _average(self) -> Average:
        first = self.estimators_[0]
        rule = Rule(**self._rule) if self._rule else Rule(model_classes(first), "predict")
        return Average(self.estimators_, self.weights_, rule)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_method" in state:  # a pickle of release 0.2.0
            state = dict(state)
            first, method = state["estimators_"][0], state.pop("_method")
            classes = in_order_of(first, state.pop("_classes"))
            decisions = {"predict_proba": "log_proba", "predict": "raw"}.get(method, "by_class")
            state["_rule"] = {"classes": classes, "method": method, "decisions": decisions}
            state["_rule"]["measure"] = "last_step_or_usual"
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Any:
        tags = copy.deepcopy(get_tags(self._members()[0]))
        tags.transformer_tags, tags.requires_fit = None, True
        return tags


def adopt(
    ensemble: Any, members: Sequence[Any], weights: Sequence[float], rule: Rule | None
) -> None:
    """Give an ensemble its fitted `members`, which makes it fitted."""
    ensemble.estimators_ = list(members)
    ensemble.weights_ = np.divide(weights, np.sum(weights))
    ensemble._rule = asdict(rule) if rule and len(members) > 1 else None
    for name in ("classes_", "n_features_in_", "feature_names_in_"):
        if hasattr(members[0], name):
            setattr(ensemble, name, getattr(members[0], name))


def warn_of_lone_winner(reason: str) -> None:
    """Warn that the ensemble has only the search's best model, and say why."""
    warnings.warn(f"The ensemble is the winner alone, because {reason}.", UserWarning, stacklevel=2)
