"""Finding a rule under which an average of the winner alone answers exactly as the winner does."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.any_estimator import own_copy
from dmpsorh_tune.search.candidates import Response
from dmpsorh_tune.search.ensemble.averaging import Average, Rule, log_normaliser
from dmpsorh_tune.search.ensemble.measures import measure, with_each_measure
from dmpsorh_tune.search.ensemble.responses import (
    Classes,
    as_table,
    classes_of,
    in_order_of,
    respond,
)
from dmpsorh_tune.search.sklearn_private import n_samples, take_rows

N_CHECKED_ROWS = 200
#: The methods whose average may give a classifier's label, the most telling first.
LABEL_METHODS = ("predict_proba", "decision_function", "predict")
_TOLERANCE = 1e-5  # some models compute in single precision


class NoRuleError(Exception):
    """Its text says what no average can reproduce."""


def find_rule(winner: Any, X: Any, y: Any, label_methods: Iterable[str] = LABEL_METHODS) -> Rule:
    """Try the ways of averaging on a few rows of the data that `winner` was fitted to."""
    classes = in_order_of(winner, classes_of(y)) if is_classifier(winner) else []
    rows = np.unique(np.linspace(0, n_samples(X) - 1, N_CHECKED_ROWS).astype(np.intp))
    X = take_rows(X, rows)
    with warnings.catch_warnings(action="ignore"):
        column = bool(classes) and np.shape(winner.predict(own_copy(X)))[1:] == (1,)
        methods = [m for m in label_methods if hasattr(winner, m)] if classes else ["predict"]
        rule = _first_exact([Rule(classes, m, column) for m in methods], winner, X, "predict")
        for method in ("predict_proba", "predict_log_proba"):
            if hasattr(winner, method):
                _first_exact([rule], winner, X, method)
        if hasattr(winner, "decision_function"):
            ways = [replace(rule, decisions="by_class"), replace(rule, decisions="raw")]
            if decisions_are_logits(winner, X, classes):
                ways.insert(0, replace(rule, decisions="softmax"))
            rule = _first_exact(ways, winner, X, "decision_function")
        return _with_own_measure(rule, winner, X, take_rows(y, _partly_shuffled(rows)))


def decisions_are_logits(model: Any, X: Any, classes: Classes) -> bool:
    """Tell whether a model's probabilities are the softmax of its decision values."""
    with suppress(Exception):
        logits = respond(model, own_copy(X), classes, "decision_function").values
        probabilities = respond(model, own_copy(X), classes, "predict_proba").values
        return _same(np.exp(logits - log_normaliser(logits, classes)), probabilities)
    return False


def closest_calls(response: Response) -> Ints:
    """Return a few rows, half of them those on which a rule of the model's own would show first."""
    top_two = np.sort(response.values, axis=1)[:, -2:]
    order = np.argsort(top_two[:, -1] - top_two[:, 0], kind="stable")
    spread = np.linspace(0, len(order) - 1, N_CHECKED_ROWS // 2).astype(np.intp)
    return np.union1d(order[: N_CHECKED_ROWS // 2], order[spread])


def _first_exact(rules: list[Rule], winner: Any, X: Any, method: str) -> Rule:
    try:
        expected = getattr(winner, method)(own_copy(X))
    except Exception:  # it only seems to have the method, and so will the average
        return rules[0]
    for rule in rules:
        with suppress(Exception):
            if _same(getattr(Average([winner], np.ones(1), rule), method)(X), expected):
                return rule
    raise NoRuleError(f"no way of averaging gives what the winner's {method} gives")


def _with_own_measure(rule: Rule, winner: Any, X: Any, y: Any) -> Rule:
    try:
        expected = winner.score(own_copy(X), own_copy(y))
    except Exception:  # it has no score to keep to
        return rule
    for measured in with_each_measure(rule, winner):
        with suppress(Exception):
            average = Average([winner], np.ones(1), measured)
            if _same(measure(average, winner, own_copy(X), own_copy(y), {}), expected):
                return measured
    raise NoRuleError("the winner's score method does not use its predictions in a known way")


def _partly_shuffled(rows: Ints) -> Ints:
    """Mix up half the targets, since all measures agree on a perfect fit."""
    mixed = rows.copy()
    mixed[::2] = np.random.default_rng(0).permutation(rows[::2])
    return mixed


def _same(found: Any, expected: Any) -> bool:
    if isinstance(expected, list) and isinstance(found, list):
        return len(found) == len(expected) and all(map(_same, found, expected))
    if np.shape(found) != np.shape(expected):
        return False
    found, expected = (as_table(v if np.ndim(v) else [v]) for v in (found, expected))
    if expected.dtype.kind != "f":
        return bool((found == expected).all())
    return np.allclose(found, expected, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True)
