"""Finding a rule under which an average of the winner alone answers exactly as the winner does."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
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

#: How many rows a rule is checked on. A guess: enough to show a wrong rule, and quick to predict.
N_CHECKED_ROWS = 200
#: The methods whose average may give a classifier's label, in order of preference.
LABEL_METHODS = ("predict_proba", "decision_function", "predict")
# Answers this close count as equal, since some models compute in single precision.
_TOLERANCE = 1e-5


class NoRuleError(Exception):
    """No average can reproduce the winner's answers. The message says which answer."""


def find_rule(winner: Any, X: Any, y: Any, label_methods: Iterable[str] = LABEL_METHODS) -> Rule:
    """Return a rule that reproduces the `winner` on some training rows, or raise `NoRuleError`."""
    classes = in_order_of(winner, classes_of(y)) if is_classifier(winner) else []
    rows = np.unique(np.linspace(0, n_samples(X) - 1, N_CHECKED_ROWS).astype(np.intp))
    X = take_rows(X, rows)
    with warnings.catch_warnings(action="ignore"):
        labels = winner.predict(own_copy(X))
        rule = Rule(
            classes,
            "predict",
            column=bool(classes) and np.shape(labels)[1:] == (1,),
            sparse_type=type(labels) if sparse.issparse(labels) else None,
        )
        methods = [m for m in label_methods if hasattr(winner, m)] if classes else ["predict"]
        rule = _first_exact(rule, [replace(rule, method=m) for m in methods], winner, "predict", X)
        for method in ("predict_proba", "predict_log_proba"):
            _first_exact(rule, [rule], winner, method, X)
        ways = [replace(rule, decisions="by_class"), replace(rule, decisions="raw")]
        if decisions_are_logits(winner, X, classes):
            ways.insert(0, replace(rule, decisions="softmax"))
        rule = _first_exact(rule, ways, winner, "decision_function", X)
        y = take_rows(y, _partly_shuffled(rows))
        return _first_exact(rule, with_each_measure(rule, winner), winner, "score", X, y)


def decisions_are_logits(model: Any, X: Any, classes: Classes) -> bool:
    """Tell whether a model's probabilities are the softmax of its decision values."""
    with suppress(Exception):
        logits = respond(model, own_copy(X), classes, "decision_function").values
        probabilities = respond(model, own_copy(X), classes, "predict_proba").values
        return _same(np.exp(logits - log_normaliser(logits, classes)), probabilities)
    return False


def closest_calls(response: Response) -> Ints:
    """Return the rows whose two best classes are closest, and as many from across the rest.

    A model with a threshold of its own departs from the argmax on the close rows first.
    """
    top_two = np.sort(response.values, axis=1)[:, -2:]
    order = np.argsort(top_two[:, -1] - top_two[:, 0], kind="stable")
    spread = np.linspace(0, len(order) - 1, N_CHECKED_ROWS // 2).astype(np.intp)
    return np.union1d(order[: N_CHECKED_ROWS // 2], order[spread])


def _first_exact(rule: Rule, ways: Iterable[Rule], winner: Any, method: str, *data: Any) -> Rule:
    """Return the first of the `ways` under which the average's `method` answers as the winner's.

    If the winner has no such method that works, there is nothing to reproduce and `rule` stands.
    """
    try:
        expected = getattr(winner, method)(*own_copy(data))
    except Exception:
        return rule
    for way in ways:
        with suppress(Exception):
            average = Average([winner], np.ones(1), way)
            answer = (
                partial(measure, average, winner) if method == "score" else getattr(average, method)
            )
            if _same(answer(*own_copy(data)), expected):
                return way
    raise NoRuleError(f"no way of averaging gives what the winner's {method} method gives")


def _partly_shuffled(rows: Ints) -> Ints:
    """Return the rows with half of them shuffled. On a perfect fit all measures would agree."""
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
