"""Greedy selection on held-out predictions (Caruana and others, 2004)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.search.candidates import Response
from dmpsorh_tune.search.ensemble.estimator import Ensemble
from dmpsorh_tune.search.ensemble.held_out import HeldOut
from dmpsorh_tune.search.ensemble.responses import as_table, one_hot
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.sklearn_private import check_method_params, n_samples, take_rows

# The first picks go to the best candidates unless they do harm. That leaves fewer to be fitted to
# the noise of few rows.
_N_SEEDED = 3
#: Higher is better. The second number breaks ties, which a metric such as accuracy is full of.
Merit = Callable[[Floats], tuple[float, float]]


def select(values: Sequence[Floats], merit: Merit, n_picks: int) -> Ints:
    """Return how often each candidate is picked. They come in order, the winner first."""
    counts = np.zeros(len(values), dtype=np.intp)
    counts[0], total = 1, values[0]
    alone = reached = merit(total)
    for index in range(1, min(_N_SEEDED, len(values), n_picks // 2)):
        if (found := merit((total + values[index]) / (counts.sum() + 1))) >= alone:
            counts[index], total, reached = 1, total + values[index], found
    while (size := counts.sum() + 1) <= n_picks and len(values) > 1:
        merits = [merit((total + own) / size) for own in values]
        index = merits.index(reached := max(merits))
        counts[index], total = counts[index] + 1, total + values[index]
    return counts if reached >= alone else np.eye(len(values), dtype=np.intp)[0]


class _Replay(Ensemble):
    """Answers a scorer with predictions that were made before."""

    def __init__(self, model: Any, held_out: HeldOut, response: Response) -> None:
        super().__init__([model], [1.0])
        self.estimators_, self.response = [model], response
        self._classes, self._method = held_out.classes, response.method
        if hasattr(model, "classes_"):
            self.classes_ = model.classes_

    def _average(self, X: Any, method: str | None) -> Response:
        if n_samples(X) != len(self.response.values) or method not in (None, self._method):
            raise LookupError("The scorer asks for predictions that were not kept.")
        return self.response

    def _average_raw_decisions(self, X: Any) -> Any:
        return self._average(X, "decision_function")


def merit_by_scorer(
    workload: Workload, metric: str, held_out: HeldOut, rows: Ints, winner: Any, like: Response
) -> Merit:
    """Return what the search's own scorer says of any predictions for `rows`."""
    X, y = take_rows(workload.X, rows), take_rows(workload.y, rows)
    params = check_method_params(workload.X, params=workload.score_params, indices=rows)
    truth = one_hot(y, held_out.classes) if held_out.classes else as_table(y).astype(float)
    replay = _Replay(winner, held_out, like)

    def merit(values: Floats) -> tuple[float, float]:
        replay.response = replace(like, values=values)
        score = workload.scorer(replay, X, y, **params)
        score = float(score[metric] if isinstance(score, dict) else score)
        return -math.inf if math.isnan(score) else score, -float(np.square(values - truth).sum())

    return merit
