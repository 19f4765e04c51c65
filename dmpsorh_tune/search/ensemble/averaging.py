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

# Added to a probability before its logarithm is taken, so that zero gives a finite number.
_TINY = 1e-300
# A mean probability that exceeds 1 by less than this is rounding error in single precision.
_ROUNDING = 1e-6
#: Extra weight for the first member, the search's winner, so that it breaks a tied vote.
CASTING_VOTE = 1e-9


@dataclass(frozen=True)
class Rule:
    """How the members' answers are combined."""

    #: The labels of each target, in the order of the winner's ``classes_``.
    classes: Classes
    #: The method whose average gives the prediction. For a classifier, "predict" is a vote.
    method: str
    #: Whether labels have the shape (n, 1), as CatBoost's do with more than two classes.
    column: bool = False
    #: How decision values are combined. "softmax": they are logits, and are averaged as
    #: probabilities. "by_class": each class's column is averaged. "raw": the arrays are averaged
    #: as they are. "log_proba": they are the logarithms of the mean probabilities.
    decisions: Literal["softmax", "by_class", "raw", "log_proba"] = "by_class"
    #: How ``score`` is computed. `measures.with_each_measure` explains the values.
    measure: str = "usual"
    #: The power of a Tweedie deviance, if that is the measure.
    power: float = 0.0
    #: SciPy's class for the labels, if the members predict a sparse matrix.
    sparse_type: Any = None


@dataclass(frozen=True)
class Average:
    """Combines the predictions of fitted `members` by a `rule`.

    Each member gets a copy of the rows, because a model may edit those that it is given.
    """

    members: Sequence[Any]
    weights: Floats
    rule: Rule

    def predict(self, X: Any) -> Any:
        """Return the mean prediction, or the class with the most support."""
        mean = replace(self.mean(X, self.rule.method), method="predict")
        labels = restore(mean, self.rule.classes)
        if self.rule.method == "decision_function" and mean.values.shape[1] > 2 and self.members:
            # A one-versus-one model may break a tie differently from the argmax of its decision
            # values. So where all members predict the same label, that label is kept.
            ballot = self.mean(X, "predict")
            unanimous = np.isin(ballot.values.round(6), (0, 1)).all(axis=1)
            labels[unanimous] = restore(ballot, self.rule.classes)[unanimous]
        if self.rule.sparse_type:
            return self.rule.sparse_type(labels)
        return labels[:, None] if self.rule.column else labels

    def predict_proba(self, X: Any) -> Any:
        """Return the mean probabilities."""
        mean = self.mean(X, "predict_proba")
        # Weights add up to 1 only up to rounding, and metrics refuse a probability above that.
        values = np.where(mean.values < 1 + _ROUNDING, np.minimum(mean.values, 1), mean.values)
        return restore(replace(mean, values=values), self.rule.classes)

    def predict_log_proba(self, X: Any) -> Any:
        """Return the log of the mean probabilities, from the members' logs to avoid underflow."""
        if not self.members or not all(hasattr(m, "predict_log_proba") for m in self.members):
            mean = self.mean(X, "predict_proba")
            with np.errstate(divide="ignore"):
                return restore(replace(mean, values=np.log(mean.values)), self.rule.classes)
        responses = [self._respond(member, X, "predict_log_proba") for member in self.members]
        values = self._log_of_mean([response.values for response in responses])
        return restore(replace(responses[0], values=values), self.rule.classes)

    def decision_function(self, X: Any) -> Any:
        """Return the members' decision values, combined as the rule says."""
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
