"""What a model says of some rows, as one matrix that can be averaged with another model's.

For a classifier the matrix has a column for each class of each target, also those that the model
never saw.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.multiclass import is_multilabel

from dmpsorh_tune._common import Floats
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


def method_for(model: Any, classes: Classes) -> str:
    """Return the most telling of a model's methods whose largest column is its prediction."""
    parts = [model, *model.get_params().values()] if classes else []
    if not parts or any("ThresholdClassifier" in type(part).__name__ for part in parts):
        return "predict"
    if hasattr(model, "predict_proba"):
        return "predict_proba"
    by_pairs = any(getattr(part, "decision_function_shape", None) == "ovo" for part in parts)
    return (
        "decision_function" if hasattr(model, "decision_function") and not by_pairs else "predict"
    )


def respond(model: Any, X: Any, classes: Classes, method: str) -> Response:
    """Call a model's method, and lay the answer out."""
    answer = getattr(model, method)(X)
    if not classes:
        return Response(method, np.ndim(answer) == 1, as_table(answer).astype(float))
    if method == "predict":
        return Response(method, False, one_hot(answer, classes))
    flat = not isinstance(answer, list)
    if not flat:
        parts = list(map(_spread, answer, model.classes_, classes, [method] * len(classes)))
    elif len(classes) == 1:
        parts = [_spread(answer, model.classes_, classes[0], method)]
    else:  # one column for each label
        parts = [_pair(column, method) for column in as_table(answer).T]
    return Response(method, flat, np.hstack(parts))


def one_hot(labels: Any, classes: Classes) -> Floats:
    """Return labels in the layout of a response."""
    columns = zip(as_table(labels).T, classes, strict=True)
    return np.hstack([column[:, None] == own for column, own in columns]).astype(float)


def restore(response: Response, classes: Classes) -> Any:
    """Return a response in the form that its method gives."""
    if not classes:
        return response.values[:, 0] if response.flat else response.values
    parts = np.split(response.values, np.cumsum([len(own) for own in classes])[:-1], axis=1)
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
    pair = (1 - positive, positive) if method == "predict_proba" else (-positive / 2, positive / 2)
    return np.column_stack(pair)


def _spread(answer: Any, seen: Any, labels: NDArray[Any], method: str) -> Floats:
    values = np.asarray(answer, dtype=float)
    values = _pair(values, method) if values.ndim == 1 else values
    unseen = 0.0 if method == "predict_proba" else values.min(axis=1, keepdims=True) - 1
    result = np.zeros((len(values), len(labels))) + unseen
    result[:, labels.searchsorted(np.asarray(seen, dtype=labels.dtype))] = values
    return result
