"""The predictions on held-out rows from which members are chosen, and the bounds on their size."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor

from dmpsorh_tune._common import Ints
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Params, Predictions, Response
from dmpsorh_tune.search.ensemble.exactness import closest_calls, decisions_are_logits
from dmpsorh_tune.search.ensemble.responses import Classes, as_table, classes_of, respond, votes
from dmpsorh_tune.search.fitting import Answers, Workload
from dmpsorh_tune.search.sklearn_private import take_rows

# A fit keeps about this many predicted numbers for each method, which bounds memory and the size of
# a checkpoint. It is a guess at what a choice among a few dozen models needs.
_MAX_NUMBERS = 2**14
# It keeps this many rows however many classes or targets there are. That is a guess too.
_MIN_ROWS = 200


@dataclass(frozen=True)
class HeldOut:
    """Records a fitted model's predictions for a fold's test rows, the same rows for each model."""

    classes: Classes
    #: How many numbers are predicted for a row: one for each class, or for each target.
    n_columns: int

    def places(self, y: Any, test: Ints) -> Ints:
        """Return the indices into `test` of the rows whose predictions are kept.

        Those are all the rows or, of very many, a sample that has every class.
        """
        size = max(_MAX_NUMBERS // self.n_columns, _MIN_ROWS)
        if len(test) <= size:
            return np.arange(len(test))
        chosen = np.random.default_rng(0).choice(len(test), size, replace=False)
        for column in as_table(take_rows(y, test)).T if self.classes else []:
            labels, first_rows = np.unique(column, return_index=True)
            chosen = np.append(chosen, first_rows[~np.isin(labels, column[chosen])])
        return np.sort(chosen)

    def __call__(self, answers: Answers) -> Predictions | None:
        try:
            return self._predict(answers, self.places(answers.workload.y, answers.fold.test))
        except Exception:  # the candidate keeps its scores, but cannot join an ensemble
            return None

    def _predict(self, model: Answers, places: Ints) -> Predictions:
        """Return what each method gives, beginning with the one that decides the model's labels."""
        found: list[Response] = []
        for method in ("predict_proba", "decision_function") if self.classes else ():
            # Decision values that are only the logits of the probabilities are not worth keeping.
            # That 20 rows are enough to tell is a guess.
            if hasattr(model, method) and not (
                found and decisions_are_logits(model, places[:20], self.classes)
            ):
                with suppress(Exception):
                    found.append(respond(model, places, self.classes, method))
        for response in found:
            close = closest_calls(response)
            labels = respond(model, places[close], self.classes, "predict")
            if np.array_equal(votes(response, self.classes).values[close], labels.values):
                return (response, *(other for other in found if other is not response))
        return (respond(model, places, self.classes, "predict"), *found)


def held_out_for(workload: Workload, examples: list[Params], refit: Any) -> HeldOut:
    """Return what records the predictions. Raise if models like the `examples` have no average."""
    if not refit:
        raise ValueError(
            "ensemble=True fits its members on all the data, which refit=False forbids. "
            "Set refit=True, or with several metrics to the name of the one to follow."
        )
    models = [configured(workload.estimator, params) for params in examples]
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
