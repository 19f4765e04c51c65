"""The predictions on held-out rows from which members are chosen, and the bounds on their size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Fold, Response
from dmpsorh_tune.search.ensemble.responses import (
    Classes,
    as_table,
    classes_of,
    method_for,
    respond,
)
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.sklearn_private import safe_split
from dmpsorh_tune.search.space import Alternatives

# Of each fit. A choice among a few dozen models gains nothing from more.
_MAX_NUMBERS, _MIN_ROWS = 2**14, 200


@dataclass(frozen=True)
class HeldOut:
    """Asks each fold's model about the same rows."""

    classes: Classes
    n_columns: int

    def rows(self, fold: Fold) -> Ints:
        """Return a fold's test rows, or a sample if they are very many."""
        test, size = fold[1], max(_MAX_NUMBERS // self.n_columns, _MIN_ROWS)
        if len(test) <= size:
            return test
        return test[np.sort(np.random.default_rng(0).choice(len(test), size, replace=False))]

    def __call__(self, model: Any, X: Any, fold: Fold) -> Response | None:
        try:
            rows = safe_split(model, X, None, self.rows(fold), fold[0])[0]
            return respond(model, rows, self.classes, method_for(model, self.classes))
        except Exception:  # it is then no member, and its scores stand
            return None


def held_out_for(workload: Workload, alternatives: Alternatives, refit: Any) -> HeldOut:
    """Return what records the predictions. Raise if this search's models cannot be averaged."""
    if not refit:
        raise ValueError(
            "ensemble=True fits its members on all the data, which refit=False forbids. "
            "Set refit=True, or with several metrics to the name of the one to follow."
        )
    models = [configured(workload.estimator, params) for params in alternatives.examples()]
    if workload.y is None or not (
        all(map(is_classifier, models)) or all(map(is_regressor, models))
    ):
        raise ValueError(
            "ensemble=True averages predictions of the targets y, so it needs a classifier or a "
            f"regressor, and y. It cannot average {models[0]!r}. Set ensemble=False or, if that is "
            "a predictor of your own, let it inherit ClassifierMixin or RegressorMixin."
        )
    classes = classes_of(workload.y) if is_classifier(models[0]) else []
    return HeldOut(classes, sum(map(len, classes)) or as_table(workload.y).shape[1])
