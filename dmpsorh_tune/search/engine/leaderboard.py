"""The table of scores by candidate and fold: who leads, who has lost, and what the tuner learns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, takewhile

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.search.candidates import NOT_RUN, Candidate
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.racing import Race

# In the table, this marks a fold that ran and gave no score. One that has not run is NaN.
_NO_SCORE = -math.inf


@dataclass(frozen=True)
class _Standing:
    """What follows from the table. Each array has an entry for each candidate's number."""

    #: The folds that candidates are ranked on.
    folds: list[int]
    #: Whether each has a score on all those folds, and whether one of them gave it none.
    complete: Bools
    failed: Bools
    #: The mean that each has or is heading for, or NaN, and its standard error.
    estimates: Floats
    errors: Floats
    #: For each family, the test of whether a candidate's first folds make it hopeless.
    races: dict[int, Race]
    #: The complete candidates, those that may win first, and then by their means.
    ranking: list[Candidate]


class Leaderboard:
    """Ranks the candidates whose scores have been entered with `admit`.

    It sees no other scores, so a search that admits candidates in the order of their numbers does
    not depend on which fit ends first.

    Only candidates with `n_rows` training rows are ranked, where None stands for whole folds. They
    are compared on the first folds in `order`: as many as any of them has finished, within the
    limits of `limit_folds`. A barred candidate is still ranked, but behind all those that may win.
    """

    def __init__(self, setup: Setup, order: list[int], min_folds: int) -> None:
        self._log, self._families, self._workload = setup.log, setup.families, setup.workload
        self._points: dict[int, list[Floats]] = {}
        self.limit_folds(min_folds)
        #: The numbers of the candidates that may not win, each with the reason.
        self.barred: dict[int, str] = {}
        self.reset(order, None, [])

    def reset(self, order: list[int], n_rows: int | None, admitted: Iterable[Candidate]) -> None:
        """Start again, as after a change of the folds, the rows or the metric."""
        self.order, self.n_rows = order, n_rows
        self._scores = np.empty((0, self._log.n_folds))
        self._cached: _Standing | None = None
        for candidate in admitted:
            self.admit(candidate)

    def admit(self, candidate: Candidate) -> None:
        """Enter the scores of the next candidate, or update those of an earlier one."""
        n_folds, row, self._cached = self._log.n_folds, candidate.number, None
        if row == len(self._scores):
            self._scores = np.vstack([self._scores, np.full(n_folds, NOT_RUN)])
        if self.is_comparable(candidate):
            self._scores[row] = candidate.scores(self._log.metrics.named, n_folds)
            for fold in candidate.fits.keys() - candidate.retries:
                if not math.isfinite(self._scores[row, fold]):
                    self._scores[row, fold] = _NO_SCORE
            self.barred.pop(row, None)
            if self._predict_time_excess(candidate) > 0:
                self.barred[row] = "predict_time_limit"

    def is_comparable(self, candidate: Candidate) -> bool:
        """Tell whether a candidate's scores can be compared with those of new candidates.

        They cannot if it had another number of rows, or if it is a network that was trained for a
        number of seconds and this search has no time budget.
        """
        is_same_training = self._workload.is_timed or not candidate.is_timed_network
        return candidate.n_rows == self.n_rows and is_same_training

    def limit_folds(self, fewest: int, most: int | None = None) -> None:
        """From now on, rank candidates on a number of folds between these two."""
        self._min_folds, self._max_folds, self._cached = fewest, most, None

    def bar(self, candidate: Candidate, reason: str) -> None:
        """Keep a candidate from winning. The tuner still learns from it."""
        self.barred[candidate.number], self._cached = reason, None

    def bar_all_above(self, candidate: Candidate, reason: str) -> None:
        """Make a candidate the leader, by barring all that are ranked above it."""
        for other in takewhile(lambda other: other is not candidate, self.ranked()):
            self.bar(other, reason)

    def bar_as_slow_as(self, candidate: Candidate) -> None:
        """Bar a candidate that predicts too slowly, and any of its family that are no quicker."""
        for other in self.ranked(candidate.family):
            if other.predict_time >= candidate.predict_time:
                self.bar(other, "predict_time_limit")

    @property
    def admitted(self) -> list[Candidate]:
        """The candidates that have been admitted, in the order of their numbers."""
        return self._log.candidates[: len(self._scores)]

    @property
    def folds(self) -> list[int]:
        """The folds that candidates are ranked on."""
        return self._standing.folds

    @property
    def leader(self) -> Candidate | None:
        """The first of the `ranked` candidates, if there is one."""
        return next(iter(self._standing.ranking), None)

    def ranked(self, family: int | None = None) -> list[Candidate]:
        """Return the candidates with a score on each of `folds`, the best first."""
        return [c for c in self._standing.ranking if family in (None, c.family)]

    def eligible(self) -> list[Candidate]:
        """Return the `ranked` candidates that are not barred from winning."""
        return [candidate for candidate in self.ranked() if candidate.number not in self.barred]

    def score(self, candidate: Candidate) -> float:
        """Return the mean that an admitted candidate has or is heading for, or NaN."""
        return float(self._standing.estimates[candidate.number])

    def has_failed(self, candidate: Candidate) -> bool:
        """Tell whether one of the folds gave an admitted candidate no score."""
        return bool(self._standing.failed[candidate.number])

    def is_complete(self, candidate: Candidate) -> bool:
        """Tell whether an admitted candidate has a score on each of the folds."""
        return bool(self._standing.complete[candidate.number])

    def incomplete(self) -> list[Candidate]:
        """Return the candidates that lack folds and have not failed, the likeliest to win first."""
        standing = self._standing
        rows = np.flatnonzero(~standing.complete & ~standing.failed)
        rows = rows[np.argsort(-standing.estimates[rows], kind="stable")]
        return list(filter(self.is_comparable, (self._log.candidates[row] for row in rows)))

    def is_hopeless(self, candidate: Candidate, folds: Sequence[int]) -> bool:
        """Tell whether a candidate is so far behind its family on `folds` that it cannot win."""
        race = self._standing.races.get(candidate.family)
        counted = [fold for fold in folds if fold in self.folds]
        scores = candidate.scores(self._log.metrics.named, self._log.n_folds)[counted]
        return bool(race and counted and race.is_hopeless(scores))

    def history(self, family: int, also_pending: Sequence[Floats] = ()) -> History:
        """Return what a family's tuner learns from. Candidates without a result are pending."""
        standing, rows, points, pending = self._standing, [], [], list(also_pending)
        has_result = standing.failed | np.isfinite(standing.estimates)
        for candidate in self._log.candidates:
            if candidate.family == family and self.is_comparable(candidate):
                own = self._points_of(candidate)
                if candidate.number < len(has_result) and has_result[candidate.number]:
                    points += own
                    rows += [candidate.number] * len(own)
                else:
                    pending += own
        candidates = [self._log.candidates[row] for row in rows]
        n_axes = len(self._families[family].alternatives.space.names)
        constraints = np.empty((len(rows), 0))
        if self._workload.predict_time_limit:
            constraints = np.array([self._predict_time_excess(c) for c in candidates]).reshape(
                -1, 1
            )
        return History(
            points=np.array(points).reshape(-1, n_axes),
            losses=-standing.estimates[rows, None],
            constraints=constraints,
            particles=np.array([c.particle for c in candidates], dtype=np.intp),
            pending=np.array(pending).reshape(-1, n_axes),
            errors=standing.errors[rows],
            given=[row for row, c in enumerate(candidates) if self._families[family].is_given(c)],
        )

    def _points_of(self, candidate: Candidate) -> list[Floats]:
        if candidate.number not in self._points:  # a distribution takes long to place a value
            self._points[candidate.number] = self._families[candidate.family].points(candidate)
        return self._points[candidate.number]

    def _predict_time_excess(self, candidate: Candidate) -> float:
        """Return log(time to predict / limit), which is above 0 if too slow, or NaN if unknown."""
        limit = self._workload.predict_time_limit
        if not limit or all(fit.error for fit in candidate.fits.values()):
            return math.nan
        return math.log(candidate.predict_time / limit)

    @property
    def _standing(self) -> _Standing:
        """What follows from the table, which is computed again only after a change."""
        if self._cached:
            return self._cached
        admitted = self.admitted
        is_dropped = np.array([candidate.dropped for candidate in admitted], dtype=bool)
        families = np.array([candidate.family for candidate in admitted], dtype=np.intp)
        # A candidate's depth is the number of folds in `order` before the first without a score.
        depths = np.isfinite(self._scores[:, self.order]).cumprod(axis=1).sum(axis=1) * ~is_dropped
        folds = self.order[: max(depths.max(initial=0), self._min_folds)][: self._max_folds]
        scores, complete = self._scores[:, folds], depths >= len(folds)
        n_scores = np.isfinite(scores).sum(axis=1)
        failed = (scores == -np.inf).any(axis=1)

        estimates, errors, races = np.full(len(scores), NOT_RUN), np.zeros(len(scores)), {}
        estimates[complete] = scores[complete].mean(axis=1)
        is_barred = np.isin(np.arange(len(scores)), list(self.barred))
        for family in set(families[complete].tolist()):
            own = families == family
            # No candidate may lose its race to one that cannot win.
            rivals = complete & own & ~is_barred
            rivals = rivals if rivals.any() else complete & own
            races[family] = race = Race(scores[rivals])
            partial = own & ~complete & ~failed & (n_scores > 0)
            # A candidate that lacks folds is never estimated above the best that has them all.
            best = estimates[rivals].max()
            estimates[partial] = np.minimum(race.estimate(scores[partial]), best)
            errors[partial] = np.nan_to_num([*map(race.error, n_scores[partial])], posinf=0)

        # The barred come last, the quickest to predict first: if none may win, it comes closest.
        ranking = sorted(
            compress(admitted, complete),
            key=lambda c: (c.predict_time if c.number in self.barred else 0, -estimates[c.number]),
        )
        self._cached = _Standing(folds, complete, failed, estimates, errors, races, ranking)
        return self._cached
