"""What each fit of a timed search will cost, and how many rows the candidates can have."""

import math
import statistics
from dataclasses import replace

from sklearn.utils import get_tags

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.boosters import why_not_stoppable
from dmpsorh_tune.search.budget.clock import Clock
from dmpsorh_tune.search.budget.costs import Cost, CostModel, Growth
from dmpsorh_tune.search.budget.effort import Dial
from dmpsorh_tune.search.candidates import Candidate, Fit, Params
from dmpsorh_tune.search.fitting import Task, Workload, smallest_sample
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.search.workers import Pool

_PROBE_STEP = 4  # each probe has so many times the rows of the last
# Shares of the budget. Probes grow while they are cheap, or in doubt up to a sample's share.
_CHEAP_PROBE, _SAMPLE_FIT = 0.01, 0.07
# A sample favours settings that are too simple. So all the rows are used as long as a fit and its
# refit leave some time over, which they do if the refit takes no more than this share.
ALL_ROWS_UP_TO = 0.42
_REFIT_MARGIN = 1.08
# A candidate in doubt is probed on one row in so many at most, risking this share of what is left.
_PROBE_RATIO, _RISKED_ON_PROBE = 10, 0.3


class Timing:
    """Learns from every fit and from probes, which are fits on a sample that only tell the time."""

    def __init__(
        self, workload: Workload, alternatives: Alternatives, dial: Dial, clock: Clock, pool: Pool
    ) -> None:
        self._workload, self._alternatives, self._pool = workload, alternatives, pool
        self.dial, self._clock = dial, clock
        self.growth, self._model = Growth(), CostModel(alternatives.space)
        self.n_all, self.n_train = n_samples(workload.X), len(workload.folds[-1].train)
        self._smallest = smallest_sample(workload)
        self.is_kernel: bool = get_tags(workload.estimator).input_tags.pairwise
        #: The seconds of each candidate's first fit, at a work of 1.
        self._unit_seconds: dict[int, float] = {}
        self._points: dict[int, list[Floats]] = {}
        self._given_seconds: float | None = None
        #: The setting whose whole fits the growth was measured on.
        self._probed: Params | None = None

    def points(self, candidate: Candidate) -> list[Floats]:
        """Return a candidate's places in the unit cube. Only those of a logged one are kept."""
        if candidate.number in self._points:
            return self._points[candidate.number]
        points = self._alternatives.points(candidate.alternative, candidate.params)
        return self._points.setdefault(candidate.number, points) if candidate.fits else points

    def can_be_cut(self, candidate: Candidate) -> bool:
        """Tell whether a candidate is a booster that a deadline can end."""
        if candidate.finds_rounds:
            return True
        model = configured(self._workload.estimator, candidate.fit_setting)
        return why_not_stoppable(model, self._workload.fit_params, validate=False) is None

    def can_sample(self, n_rows: int) -> bool:
        """Tell whether a sample of so many rows would be of use."""
        return n_rows >= 2 * self._smallest and not self.is_kernel

    def choose_rows(self, first: Candidate) -> tuple[int | None, Fit | None]:
        """Probe the first candidate on ever more rows. Return the rows for all, None for every one.

        If they are those of the last probe, and that was a whole fit, return it too.
        """
        if not self.can_sample(self.n_train):
            return None, None
        # Of a booster only the start is probed, as the rest can be cut. A forest gets few trees.
        is_cut, budget, growth = self.can_be_cut(first), self._clock.seconds, self.growth
        quick: Params = {} if is_cut else self.dial.within(0)
        allowed = budget * (2 * _SAMPLE_FIT if is_cut or quick else ALL_ROWS_UP_TO)
        size, probe = self._smallest, replace(first, fixed=first.fixed | quick)
        while True:
            fit = self._probe(probe, size, max_seconds=0 if is_cut else math.inf)
            growth.add(size, self.seconds(fit) if fit else 0)
            size *= _PROBE_STEP
            is_safe = growth.at_worst(self.n_all) <= allowed
            share = _CHEAP_PROBE if is_safe else _SAMPLE_FIT
            too_slow = growth.expected(size) > min(share * budget, self._clock.left)
            if too_slow and len(growth.sizes) == 1 and not is_safe:
                # One fit cannot tell fixed costs, such as imports, from those of the rows.
                size //= 2
                too_slow = growth.at_worst(size) > self._clock.left / 2
            if too_slow or size > self.n_train / (_PROBE_STEP if is_safe else 1.5):
                break
        if not is_cut:
            self._probed = probe.fit_setting
            seconds = growth.expected(self.n_train) / self.dial.work(probe.fit_setting)
            self._learn(first, seconds)
        if growth.expected(self.n_all) <= allowed and self._clock.left > 0:
            return None, None
        n_rows = min(growth.rows_within(_SAMPLE_FIT * budget), self.n_train // 2)
        if n_rows > 1.5 * growth.sizes[-1] and self._clock.left > 0:
            return n_rows, None
        return growth.sizes[-1], None if is_cut or quick else fit

    def probe(self, candidate: Candidate) -> bool:
        """Learn a candidate's cost from a sample, if there is time for that. Tell whether so."""
        n_rows = candidate.n_rows or self.n_train
        at_worst = max(self.cost(candidate).at_worst, 1e-4)
        share = min(1 / _PROBE_RATIO, _RISKED_ON_PROBE * self._clock.left / at_worst)
        size = max(int(share * n_rows), self._smallest)
        if not self.can_sample(n_rows) or at_worst * size / n_rows > self._clock.left:
            return False
        fit = self._probe(candidate, size, max_seconds=math.inf)
        if fit and not fit.raised:
            self._learn(candidate, self._unit(replace(candidate, n_rows=size), fit))
        return bool(fit and not fit.raised)

    def add(self, candidate: Candidate, fit: Fit) -> None:
        """Take the time of a candidate's fit."""
        if not fit.error and candidate.number not in self._unit_seconds:
            n_rows = candidate.n_rows or self.n_train
            if self._probed == candidate.fit_setting and n_rows >= 2 * self.growth.sizes[-1]:
                self.growth.add(n_rows, self.seconds(fit))
            self._unit_seconds[candidate.number] = seconds = self._unit(candidate, fit)
            self._learn(candidate, seconds)

    def seconds(self, fit: Fit) -> float:
        """Return how long a fit kept its worker. Rows may be predicted for more than the score."""
        workload = self._workload
        n_scorings = 1 + bool(workload.predict_held_out) + 4 * workload.return_train_score
        return fit.fit_time + n_scorings * fit.score_time

    def cost(self, candidate: Candidate) -> Cost:
        """Return what one more fold of a candidate will cost."""
        if sound := [self.seconds(fit) for fit in candidate.fits.values() if not fit.error]:
            return Cost(statistics.mean(sound), max(sound))
        scale = self.dial.work(candidate.fit_setting) * self.more_rows(
            self.n_train, candidate.n_rows
        )
        cost = self._model.predict(next(iter(self.points(candidate)), None))
        return Cost(cost.expected * scale, cost.at_worst * scale)

    def typical_seconds(self, n_rows: int | None) -> float | None:
        """Return what a fit on so many rows has usually taken, at a work of 1."""
        known = list(self._unit_seconds.values())[:50]
        if self._given_seconds and not known:
            known = [self._given_seconds]
        return statistics.median(known) * self.more_rows(self.n_train, n_rows) if known else None

    def refit_seconds(self, candidate: Candidate) -> float:
        """Return how long a candidate takes to fit on all the rows."""
        sound = {fold: fit for fold, fit in candidate.fits.items() if not fit.error}
        if not sound:
            seconds, n_rows = self.cost(candidate).expected, candidate.n_rows or self.n_train
        else:
            fit = sound[max(sound)]
            seconds = fit.fit_time * (fit.rounds.number / fit.rounds.n_fitted if fit.rounds else 1)
            n_rows = candidate.n_rows or len(self._workload.folds[max(sound)].train)
        return _REFIT_MARGIN * seconds * self.more_rows(n_rows, self.n_all)

    def more_rows(self, n_rows: int, n_other: int | None) -> float:
        """Return how many times as long a fit takes on another number of rows."""
        return float(((n_other or self.n_train) / max(n_rows, 1)) ** self.growth.power)

    def _unit(self, candidate: Candidate, fit: Fit) -> float:
        seconds = self.seconds(fit) * self.growth.ratio(
            candidate.n_rows or self.n_train, self.n_train
        )
        return seconds / self.dial.work(candidate.fit_setting)

    def _learn(self, candidate: Candidate, unit_seconds: float) -> None:
        self._given_seconds = self._given_seconds or unit_seconds
        self._model.add(next(iter(self.points(candidate)), None), unit_seconds)

    def _probe(self, candidate: Candidate, n_rows: int, max_seconds: float) -> Fit | None:
        task = Task.of_fold(replace(candidate, n_rows=n_rows), len(self._workload.folds) - 1)
        keep_model = self._pool.n_workers == 1
        task = replace(task, max_seconds=max_seconds, is_probe=True, keep_model=keep_model)
        return self._pool.run_all([task])[0]
