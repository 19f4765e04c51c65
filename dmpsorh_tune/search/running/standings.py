"""The judged candidates, in the form that the tuner and the race learn from."""

import math
from collections.abc import Sequence

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.search.candidates import FAILED, Candidate
from dmpsorh_tune.search.running.racing import Race
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.history import History


class Standings:
    """Takes candidates in the order of their numbers, so that timing never changes a search.

    They are judged by one `metric`, on the `folds` marked.
    """

    def __init__(self, alternatives: Alternatives, metric: str | None, folds: Bools) -> None:
        self._alternatives, self.metric, self.folds = alternatives, metric, folds
        self._points = np.empty((0, len(alternatives.space.names)))
        self._losses: Floats = np.empty((0, 1))
        self._errors: Floats = np.empty(0)
        self._particles = np.empty(0, dtype=np.intp)
        self._full_scores = np.empty((0, np.count_nonzero(folds)))
        self._race: Race | None = None
        self._in_flight: dict[int, list[Floats]] = {}
        self.count = 0
        self.best_score = -math.inf
        #: How many candidates there were when the best score last rose.
        self.improved_at: int | None = None

    def is_hopeless(self, candidate: Candidate, stage: int) -> bool:
        """Tell whether a candidate's first `stage` folds lose the race as it stands."""
        scores = self._scores(candidate, stage)
        return self._race is not None and len(scores) > 0 and self._race.is_hopeless(scores)

    def add(self, candidate: Candidate) -> None:
        """Take the next candidate, which has run all its folds or was dropped."""
        self.count += 1
        scores = self._scores(candidate, len(candidate.fits))
        score = scores.mean() if len(scores) and np.isfinite(scores).all() else FAILED
        error = 0.0
        if candidate.dropped:
            if self._race and math.isfinite(score):
                score = min(self._race.estimate(scores), self.best_score)
                error = self._race.error(len(scores))
        elif math.isfinite(score):
            self._full_scores = np.vstack([self._full_scores, scores])
            self._race = Race(self._full_scores)
            if score > self.best_score:
                self.best_score, self.improved_at = score, self.count
        points = self._points_of(candidate)
        del self._in_flight[candidate.number]
        self._points = np.vstack([self._points, *points])
        self._losses = np.vstack([self._losses, np.full((len(points), 1), -score)])
        self._errors = np.append(self._errors, np.full(len(points), error))
        self._particles = np.append(self._particles, np.full(len(points), candidate.particle))

    def history(self, in_flight: Sequence[Candidate]) -> History:
        """Return the history, with the candidates `in_flight` as pending."""
        points = [point for candidate in in_flight for point in self._points_of(candidate)]
        return History(
            points=self._points,
            losses=self._losses,
            constraints=np.empty((len(self._points), 0)),
            particles=self._particles,
            pending=np.array(points).reshape(-1, self._points.shape[1]),
            errors=self._errors,
        )

    def _points_of(self, candidate: Candidate) -> list[Floats]:
        if candidate.number not in self._in_flight:  # a distribution takes long to place a value
            points = self._alternatives.points(candidate.alternative, candidate.params)
            self._in_flight[candidate.number] = points
        return self._in_flight[candidate.number]

    def _scores(self, candidate: Candidate, stage: int) -> Floats:
        return candidate.scores(self.metric, len(self.folds))[:stage][self.folds[:stage]]
