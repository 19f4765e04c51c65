"""The finished candidates, in the form that the tuner and the race learn from."""

import math
from collections.abc import Sequence

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import FAILED, Candidate
from dmpsorh_tune.search.running.racing import Race
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.history import History


class Standings:
    """Takes candidates in the order of their numbers, so that timing never changes a search."""

    def __init__(self, alternatives: Alternatives, n_folds: int) -> None:
        self._alternatives = alternatives
        self._points = np.empty((0, len(alternatives.space.names)))
        self._losses: Floats = np.empty((0, 1))
        self._particles = np.empty(0, dtype=np.intp)
        self._finishers = np.empty((0, n_folds))
        self.count = 0
        self.best_score = -math.inf
        #: How many candidates there were when the best score last rose.
        self.improved_at: int | None = None

    def race(self) -> Race | None:
        """Return the race as it stands, or None before any candidate has finished it."""
        return Race(self._finishers) if len(self._finishers) else None

    def add(self, candidate: Candidate, scores: Floats) -> None:
        """Take the next candidate, and its scores on the folds that it ran."""
        self.count += 1
        score = scores.mean() if np.isfinite(scores).all() else FAILED
        if candidate.dropped:
            race = self.race()
            score = min(race.estimate(scores), self.best_score) if race else score
        elif math.isfinite(score):
            self._finishers = np.vstack([self._finishers, scores])
            if score > self.best_score:
                self.best_score, self.improved_at = score, self.count
        points = self._alternatives.points(candidate.alternative, candidate.params)
        self._points = np.vstack([self._points, *points])
        self._losses = np.vstack([self._losses, np.full((len(points), 1), -score)])
        self._particles = np.append(self._particles, [candidate.particle] * len(points))

    def history(self, running: Sequence[Floats]) -> History:
        """Return the history, with the points that are `running`."""
        return History(
            points=self._points,
            losses=self._losses,
            constraints=np.empty((len(self._points), 0)),
            particles=self._particles,
            pending=np.array(running).reshape(-1, self._points.shape[1]),
        )
