"""A weighted average of fitted models, which answers through the same methods as they do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import logsumexp

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.any_estimator import own_copy
from dmpsorh_tune.search.candidates import Response
from dmpsorh_tune.search.ensemble.responses import Classes, by_target, respond, restore

_TINY = 1e-300
_ROUNDING = 1e-6
#: The first member is the winner, and this share of a vote breaks ties for it.
CASTING_VOTE = 1e-9


@dataclass(frozen=True)
class Rule:
    """How the members' answers are combined."""

    #: The labels of each target, in the order of the winner's ``classes_``.
    classes: Classes
    #: The method whose average gives the prediction. For a classifier, "predict" is a vote.
    method: str
    #: Whether labels come as a column.
    column: bool = False
    #: How decision values are averaged: as the probabilities that they stand for, class by class,
    #: or just as they come. With "log_proba" they are the logarithms of the mean probabilities.
    decisions: Literal["softmax", "by_class", "raw", "log_proba"] = "by_class"
    #: What ``score`` is. See `measures`.
    measure: str = "usual"
    #: The power of a Tweedie deviance, if that is the measure.
    power: float = 0.0


@dataclass(frozen=True)
class Average:
    """Each member gets a copy of the rows, because a model may edit those that it is given."""

    members: Sequence[Any]
    weights: Floats
    rule: Rule

    def predict(self, X: Any) -> Any:
        """Return the mean prediction, or the class with the most support."""
        mean = replace(self.mean(X, self.rule.method), method="predict")
        labels = restore(mean, self.rule.classes)
        if self.rule.method == "decision_function" and mean.values.shape[1] > 2 and self.members:
            # A model of pairs of classes breaks its rare ties unlike its decision values do.
            ballot = self.mean(X, "predict")
            unanimous = np.isin(ballot.values.round(6), (0, 1)).all(axis=1)
            labels[unanimous] = restore(ballot, self.rule.classes)[unanimous]
        return labels[:, None] if self.rule.column else labels

    def predict_proba(self, X: Any) -> Any:
        """Return the mean probabilities."""
        mean = self.mean(X, "predict_proba")
        # Weights add up to 1 only up to rounding, and metrics refuse a probability above that.
        values = np.where(mean.values < 1 + _ROUNDING, np.minimum(mean.values, 1), mean.values)
        return restore(replace(mean, values=values), self.rule.classes)

    def predict_log_proba(self, X: Any) -> Any:
        """Return the logarithms of those. The members' own are used, as they do not underflow."""
        if not self.members or not all(hasattr(m, "predict_log_proba") for m in self.members):
            mean = self.mean(X, "predict_proba")
            with np.errstate(divide="ignore"):
                return restore(replace(mean, values=np.log(mean.values)), self.rule.classes)
        responses = [self._respond(member, X, "predict_log_proba") for member in self.members]
        values = self._log_of_mean([response.values for response in responses])
        return restore(replace(responses[0], values=values), self.rule.classes)

    def decision_function(self, X: Any) -> Any:
        """Return decision values."""
        classes = self.rule.classes
        if self.rule.decisions == "raw":
            values = [member.decision_function(own_copy(X)) for member in self.members]
            return np.average(values, axis=0, weights=self.weights)
        if self.rule.decisions == "by_class":
            return restore(self.mean(X, "decision_function"), classes)
        if self.rule.decisions == "log_proba":
            logs = np.log(self.mean(X, "predict_proba").values + _TINY)
            return restore(Response("decision_function", True, logs), classes)
        responses = [self._respond(member, X, "decision_function") for member in self.members]
        logits = np.array([response.values for response in responses])
        offsets = np.array([log_normaliser(own, classes) for own in logits])
        mean = self._log_of_mean(logits - offsets) + np.tensordot(self.weights, offsets, 1)
        return restore(replace(responses[0], values=mean), classes)

    def mean(self, X: Any, method: str) -> Response:
        """Return the weighted mean of what the members' `method` gives."""
        total: Any = 0
        casting_vote = CASTING_VOTE if method == "predict" and self.rule.classes else 0.0
        for member, weight in zip(self.members, self.weights, strict=True):
            response = self._respond(member, X, method)
            total, casting_vote = total + (weight + casting_vote) * response.values, 0.0
        return replace(response, values=total)

    def _respond(self, member: Any, X: Any, method: str) -> Response:
        return respond(member, own_copy(X), self.rule.classes, method)

    def _log_of_mean(self, logs: Any) -> Any:
        with np.errstate(divide="ignore"):
            return logsumexp(logs, axis=0, b=self.weights[:, None, None])


def log_normaliser(logits: Floats, classes: Classes) -> Floats:
    """Return what must be taken from each logit to give the logarithm of a probability."""
    parts = by_target(logits, classes)
    return np.hstack([logsumexp(p, axis=1, keepdims=True) + np.zeros_like(p) for p in parts])
