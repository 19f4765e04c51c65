"""The ways in which an average can be scored as its members score themselves."""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import d2_tweedie_score

from dmpsorh_tune._common import is_number
from dmpsorh_tune.search.any_estimator import last_step
from dmpsorh_tune.search.ensemble.averaging import Average, Rule

METHODS = ("predict", "predict_proba", "predict_log_proba", "decision_function")


def with_each_measure(rule: Rule, model: Any) -> Iterator[Rule]:
    """Yield the rule with each measure that the `model`'s own ``score`` may be.

    "last_step" and "own" run the ``score`` of a pipeline's last step or of the whole model on the
    average's predictions. "scorer" runs an inner search's ``scorer_``. "usual" is accuracy or R².
    "tweedie" is D², for which every number among the model's parameters is tried as the power.
    """
    for measure in ("last_step", "own", "scorer", "usual"):
        yield replace(rule, measure=measure)
    numbers = {float(value) for value in model.get_params().values() if is_number(value)}
    for power in [] if rule.classes else sorted({1.0, 2.0, *numbers}):
        yield replace(rule, measure="tweedie", power=power)


def measure(average: Average, winner: Any, X: Any, y: Any, **params: Any) -> float:
    """Score an average by its rule's measure."""
    rule = average.rule
    if rule.measure == "last_step_or_usual":  # pickles of release 0.2.0 did not store the measure
        with suppress(Exception):
            return _own_score(last_step(winner), average, X, y, params)
    if rule.measure in ("usual", "last_step_or_usual"):
        usual = ClassifierMixin if rule.classes else RegressorMixin
        return float(usual.score(average, X, y, **params))
    if rule.measure == "tweedie":
        return float(d2_tweedie_score(y, average.predict(X), power=rule.power, **params))
    return _own_score(winner if rule.measure == "own" else last_step(winner), average, X, y, params)


def _own_score(model: Any, average: Average, X: Any, y: Any, params: dict[str, Any]) -> float:
    """Run a model's own ``score`` on the average's predictions. Raise if it does not use them."""
    stand_in, calls = copy.copy(model), []

    def recorded(name: str) -> Callable[[Any], Any]:
        def call(rows: Any) -> Any:
            calls.append(name)
            return getattr(average, name)(rows)

        call.__name__ = name  # scorers look at the method's name
        return call

    for name in METHODS:
        if hasattr(model, name):
            setattr(stand_in, name, recorded(name))
    if average.rule.measure == "scorer":  # a search scores its best estimator, and not itself
        score = float(model.scorer_(stand_in, X, y, **params))
    else:
        score = float(stand_in.score(X, y, **params))
    if not calls:
        raise LookupError("The score is that of one member.")
    return score
