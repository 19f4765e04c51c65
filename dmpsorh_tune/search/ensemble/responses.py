"""A model's predictions for some rows, as one matrix that can be averaged with another model's.

For a classifier the matrix has a column for each class of each target, also those that the model
never saw.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.multiclass import is_multilabel

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.search.candidates import Response

#: The labels of each target. There are none for regression.
Classes: TypeAlias = Sequence[NDArray[Any]]


def classes_of(y: Any) -> Classes:
    """Return the labels in each column of a classifier's targets."""
    table = as_table(y)
    if is_multilabel(y):
        return [np.union1d(table[:1, 0], np.array([0, 1], table.dtype))] * table.shape[1]
    return [np.unique(column) for column in table.T]


def as_table(values: Any) -> NDArray[Any]:
    """Return targets or predictions with one column for each target."""
    array = np.asarray(values.toarray() if sparse.issparse(values) else values)
    return array.reshape(len(array), -1)


def model_classes(model: Any) -> Classes:
    """Return a model's ``classes_``, as one array for each target."""
    found = getattr(model, "classes_", [])
    return [np.asarray(own) for own in found] if isinstance(found, list) else [np.asarray(found)]


def in_order_of(model: Any, classes: Classes) -> Classes:
    """Return the labels in the order of a model's ``classes_``, if it has the same ones."""
    own = model_classes(model)
    with suppress(TypeError):
        if [set(labels.tolist()) for labels in own] == [set(labels.tolist()) for labels in classes]:
            return own
    return classes


def by_target(values: Floats, classes: Classes) -> list[Floats]:
    """Return the columns of each target."""
    return np.split(values, np.cumsum([len(own) for own in classes])[:-1], axis=1)


def reorder(values: Floats, classes: Classes, wanted: Classes) -> Floats:
    """Return values that are laid out by `classes` in the layout of the `wanted` ones."""
    if not classes:
        return values
    parts = zip(by_target(values, classes), classes, wanted, strict=True)
    return np.hstack([part[:, _places(order, labels)] for part, labels, order in parts])


def votes(response: Response, classes: Classes) -> Response:
    """Return a vote for the largest column of each target."""
    parts = by_target(response.values, classes)
    columns = [part.argmax(axis=1)[:, None] == np.arange(part.shape[1]) for part in parts]
    return Response("predict", False, np.hstack(columns).astype(float))


def respond(model: Any, X: Any, classes: Classes, method: str) -> Response:
    """Call a model's method, and return the answer with one column for each class or target."""
    answer = getattr(model, method)(X)
    if not classes:
        return Response(method, np.ndim(answer) == 1, as_table(answer).astype(float))
    if method == "predict":
        values = one_hot(answer, classes)
        if values.sum() != len(values) * len(classes):
            raise ValueError("The model predicts a label that is not among the classes.")
        return Response(method, False, values)
    flat = not isinstance(answer, list)
    if not flat:
        parts = list(map(_spread, answer, model.classes_, classes, [method] * len(classes)))
    elif len(classes) == 1:
        parts = [_spread(answer, model.classes_, classes[0], method)]
    else:  # multilabel: the answer has one column for each target
        parts = [_pair(column, method) for column in as_table(answer).T]
    return Response(method, flat, np.hstack(parts))


def one_hot(labels: Any, classes: Classes) -> Floats:
    """Return labels as a matrix of zeros and ones, with a column for each class of each target."""
    columns = zip(as_table(labels).T, classes, strict=True)
    return np.hstack([column[:, None] == own for column, own in columns]).astype(float)


def restore(response: Response, classes: Classes) -> Any:
    """Undo `respond`: return the values in the shape that the model's method gives them."""
    if not classes:
        return response.values[:, 0] if response.flat else response.values
    parts = by_target(response.values, classes)
    if response.method == "predict":
        labels = [own[part.argmax(axis=1)] for part, own in zip(parts, classes, strict=True)]
        return labels[0] if len(labels) == 1 else np.column_stack(labels)
    if response.method == "decision_function":
        parts = [part[:, 1] - part[:, 0] if part.shape[1] == 2 else part for part in parts]
    elif response.flat and len(parts) > 1:
        parts = [part[:, 1] for part in parts]
    if not response.flat:
        return parts
    return parts[0] if len(parts) == 1 else np.column_stack(parts)


def _pair(positive: Floats, method: str) -> Floats:
    """Return the columns of both classes, from that of the positive one."""
    if method == "decision_function":
        return np.column_stack([-positive / 2, positive / 2])
    with np.errstate(divide="ignore"):
        negative = 1 - positive if method == "predict_proba" else np.log(-np.expm1(positive))
    return np.column_stack([negative, positive])


def _spread(answer: Any, seen: Any, labels: NDArray[Any], method: str) -> Floats:
    """Return an answer about the `seen` classes with a column for each of the `labels`."""
    values = np.asarray(answer, dtype=float)
    values = _pair(values, method) if values.ndim == 1 else values
    below_all = values.min(axis=1, keepdims=True) - 1
    unseen = {"predict_proba": 0.0, "predict_log_proba": -np.inf}.get(method, below_all)
    result: Floats = np.zeros((len(values), len(labels))) + unseen
    result[:, _places(seen, labels)] = values
    return result


def _places(some: Any, labels: NDArray[Any]) -> Ints:
    """Return the index in `labels` of each of `some`."""
    order = labels.argsort()
    return order[labels.searchsorted(np.asarray(some, dtype=labels.dtype), sorter=order)]
