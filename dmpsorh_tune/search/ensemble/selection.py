"""Greedy selection on held-out predictions (Caruana and others, 2004)."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.search.candidates import Response
from dmpsorh_tune.search.ensemble.averaging import CASTING_VOTE, Average, Rule
from dmpsorh_tune.search.ensemble.estimator import Ensemble
from dmpsorh_tune.search.ensemble.responses import as_table, one_hot
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.sklearn_private import check_method_params, n_samples, take_rows

# Up to this many of the best candidates get a pick each before the greedy selection, unless that
# scores below the winner alone. It leaves fewer picks to overfit a few held-out rows. A guess.
_N_SEEDED = 3


class Merit(NamedTuple):
    """How good some predictions are. Higher is better.

    `closeness` is minus their squared error. It breaks ties, which are common with accuracy.
    """

    score: float
    closeness: float


class Judge:
    """Scores predictions for the held-out `rows` with the search's own scorer."""

    def __init__(
        self,
        workload: Workload,
        metric: str,
        rows: Ints,
        winner: Any,
        rule: Rule,
        like: Sequence[Response],
    ) -> None:
        """`like` holds the winner's responses, one for each method, which show their form."""
        self._scorer, self._metric, self._like = workload.scorer, metric, like
        self._X, self._y = take_rows(workload.X, rows), take_rows(workload.y, rows)
        self._params = check_method_params(workload.X, params=workload.score_params, indices=rows)
        self._truth = one_hot(self._y, rule.classes) if rule.classes else as_table(self._y)
        self._replay = _Replay(winner, rule)

    def merit(self, values: Floats) -> Merit:
        """Return how good some predictions are. `values` has one table for each method."""
        responses = [replace(r, values=own) for r, own in zip(self._like, values, strict=True)]
        self._replay.replay(responses)
        score = self._scorer(self._replay, self._X, self._y, **self._params)
        score = float(score[self._metric] if isinstance(score, dict) else score)
        error = np.square(values[0] - self._truth.astype(float, copy=False)).sum()
        return Merit(-math.inf if math.isnan(score) else score, -float(error))


def select(values: Sequence[Floats], judge: Judge, n_picks: int, end_by: float) -> Ints:
    """Return how often each candidate is picked, given the `values` that each one predicted.

    The candidates come best first. Each pick adds the one that most improves the average so far.
    No further pick is begun after the ``time.time()`` of `end_by`.
    """
    winner_only: Ints = np.eye(len(values), dtype=np.intp)[0]
    counts, total = winner_only.copy(), values[0]

    def merit_with(index: int) -> Merit:
        size = counts.sum() + 1 + CASTING_VOTE
        return judge.merit((total + values[index] + CASTING_VOTE * values[0]) / size)

    alone = reached = judge.merit(total)
    for index in range(1, min(_N_SEEDED, len(values), n_picks // 2)):
        if (found := merit_with(index)) >= alone:
            counts[index], total, reached = 1, total + values[index], found
    while counts.sum() < n_picks and len(values) > 1 and time.time() < end_by:
        merits = [merit_with(index) for index in range(len(values))]
        index = merits.index(reached := max(merits))
        counts[index], total = counts[index] + 1, total + values[index]
    return counts if reached >= alone else winner_only


@dataclass(frozen=True)
class _Recorded(Average):
    """An average whose answers were worked out before."""

    responses: Sequence[Response] = ()

    def mean(self, X: Any, method: str) -> Response:
        for response in self.responses:
            if response.method == method and n_samples(X) == len(response.values):
                return response
        raise LookupError("The scorer asks for predictions that were not kept.")


class _Replay(Ensemble):
    """Looks like a fitted ensemble to a scorer, and answers it with recorded predictions."""

    def __init__(self, winner: Any, rule: Rule) -> None:
        super().__init__([winner], [1.0])
        self.estimators_, self._rule = [winner], asdict(rule)
        from_probabilities = rule.decisions == "softmax"
        self._replayed = replace(rule, decisions="log_proba" if from_probabilities else "by_class")
        if hasattr(winner, "classes_"):
            self.classes_ = winner.classes_

    def replay(self, responses: Sequence[Response]) -> None:
        """Answer with these `responses` from now on."""
        self._recorded = _Recorded([], np.ones(0), self._replayed, responses)

    def _average(self) -> Average:
        return self._recorded
