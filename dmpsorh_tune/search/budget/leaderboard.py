"""The standing of candidates that have different numbers of folds and of rows."""

import warnings
from dataclasses import replace

import numpy as np

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.running import EVIDENCE, Race, SearchLog

# A fold on which so many candidates fail, after they had passed another, is itself at fault.
_FAILURES_OF_LATER_FOLD = 3


class Leaderboard:
    """Only candidates with `n_rows` rows are ranked, on the folds that the furthest of them has.

    Folds are taken from the last, which in a time series holds the newest rows.
    """

    def __init__(self, log: SearchLog, n_rows: int | None) -> None:
        self._log, self.n_rows = log, n_rows
        self.order = list(reversed(range(log.n_folds)))
        self._scores = np.empty((0, log.n_folds))
        self._ran = np.empty((0, log.n_folds), dtype=bool)
        for candidate in log.candidates:
            self.update(candidate)

    def update(self, candidate: Candidate) -> None:
        """Take note of a new candidate, or of its new fit."""
        n_folds, row = self._log.n_folds, candidate.number
        if row == len(self._scores):
            self._scores = np.vstack([self._scores, np.full(n_folds, np.nan)])
            self._ran = np.vstack([self._ran, np.zeros(n_folds, dtype=bool)])
        if candidate.n_rows == self.n_rows and not candidate.dropped:
            self._scores[row] = candidate.scores(self._log.metrics.named, n_folds)
            self._ran[row] = [
                k in candidate.fits.keys() - candidate.retries for k in range(n_folds)
            ]
            self._leave_out_broken_folds()

    @property
    def failed(self) -> Bools:
        """Whether each candidate has a fold that gave no score."""
        return np.asarray((self._ran & ~np.isfinite(self._scores))[:, self.order].any(axis=1))

    @property
    def depths(self) -> Ints:
        """How many of the folds, in their order, each candidate has: 0 for one that failed."""
        depths: Ints = np.isfinite(self._scores[:, self.order]).cumprod(axis=1).sum(axis=1)
        return np.where(self.failed, 0, depths)

    @property
    def folds(self) -> list[int]:
        """The folds that candidates are ranked on."""
        return self.order[: self.depths.max(initial=1)]

    @property
    def leader(self) -> Candidate | None:
        """The best of those that have all these folds."""
        best = self.best(1)
        return best[0] if best else None

    def best(self, count: int) -> list[Candidate]:
        """Return the best that have all these folds."""
        rows = np.flatnonzero(self.depths == len(self.folds))
        means = self._scores[rows][:, self.folds].mean(axis=1)
        return [
            self._log.candidates[row] for row in rows[np.argsort(-means, kind="stable")][:count]
        ]

    def race(self) -> Race | None:
        """Return what the ranked candidates say of the others."""
        rows = np.flatnonzero(self.depths == len(self.folds))
        return Race(self._scores[rows][:, self.folds]) if len(rows) else None

    def scores(self, number: int, depth: int) -> Floats:
        """Return a candidate's scores on the first folds of the order."""
        return self._scores[number, self.order[:depth]]

    def estimates(self) -> Floats:
        """Return the mean that each candidate has or is heading for, or NaN."""
        race, depths, folds = self.race(), self.depths, self.folds
        result = np.full(len(depths), np.nan)
        if race:
            complete = depths == len(folds)
            result[complete] = self._scores[complete][:, folds].mean(axis=1)
            best = result[complete].max()
            for row in np.flatnonzero((depths > 0) & ~complete):
                result[row] = min(race.estimate(self.scores(int(row), depths[row])), best)
        return result

    def results(self) -> list[Candidate]:
        """Return the candidates that have a fit. Those that are not ranked are marked dropped."""
        is_ranked = (self.depths == len(self.folds)) | self.failed
        return [replace(c, dropped=not is_ranked[c.number]) for c in self._log.candidates if c.fits]

    def _leave_out_broken_folds(self) -> None:
        for fold in self.order if len(self.order) > 1 else []:
            enough = EVIDENCE if fold == self.order[0] else _FAILURES_OF_LATER_FOLD
            if self._ran[:, fold].sum() >= enough and not np.isfinite(self._scores[:, fold]).any():
                self.order.remove(fold)
                warnings.warn(
                    f"Fold {fold} (counted from 0) gave no score for any of {enough} candidates, "
                    "so the search goes on without it. Choose a cv whose every fold has what the "
                    "model and the metric need.",
                    UserWarning,
                    stacklevel=2,
                )
                return
