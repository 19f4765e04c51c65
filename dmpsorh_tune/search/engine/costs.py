"""What the fits of one family cost: by their setting, their rows and their steps."""

import statistics
from dataclasses import dataclass

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.growth import NEAR_SIZES, Growth
from dmpsorh_tune.search.families import Family
from dmpsorh_tune.search.fitting import Workload, is_time_series, smallest_sample
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.tuning.costs import SHORTEST, Cost, CostModel
from dmpsorh_tune.tuning.space import same_value

_REFIT_MARGIN = 1.08  # two fits of one setting differ by about 8%
_TRAIN_PER_TEST_ROW = 4  # as with five folds, for the time that training scores take
_STEPS_TO_TIME = 4  # fewer do not tell a step's time, since the last may have been cut short
_UNMEASURED_POWER = 1.5  # of the rows, for a table too small to be probed


@dataclass(frozen=True)
class Rows:
    """The sizes of the smallest useful sample, of the first fold to be run, and of the data."""

    smallest: int
    n_train: int
    n_all: int
    can_sample: bool
    is_time_series: bool

    @classmethod
    def of(cls, workload: Workload, fold: int) -> "Rows":
        """Return those of a workload. A precomputed kernel is never sampled."""
        smallest, n_train = smallest_sample(workload), len(workload.folds[fold].train)
        is_kernel = get_tags(workload.estimator).input_tags.pairwise
        can_sample = n_train >= 2 * smallest and not is_kernel
        n_all = n_samples(workload.X)
        return cls(smallest, n_train, n_all, can_sample, is_time_series(workload.folds))


class Costs:
    """Learns from every fit of a family."""

    def __init__(self, family: Family, workload: Workload, rows: Rows) -> None:
        self._family, self._workload, self.rows = family, workload, rows
        #: How the time of a whole fit, or of the first of its steps, grows with the rows.
        self.growth = Growth()
        self._probed: Candidate | None = None
        self._probed_at = 0
        #: The seconds of each candidate's fit on a whole fold at the usual resource, and its point.
        self._unit_seconds: list[float] = []
        self._points: list[Floats] = []
        self._measured: set[int] = set()
        self._model: CostModel | None = None
        self._workers: set[str] = set()
        self._in_steps: dict[int, bool] = {}
        #: The seconds that all its fits have taken.
        self.spent = 0.0

    @property
    def is_known(self) -> bool:
        """Whether any fit or probe has succeeded."""
        return bool(self._unit_seconds or self.growth.sizes)

    def can_be_cut(self, candidate: Candidate) -> bool:
        """Tell whether a deadline can end a candidate's fit."""
        if candidate.finds_steps:
            return True
        if candidate.fits and candidate.number in self._in_steps:
            return self._in_steps[candidate.number]
        trainer = self._family.early_stopping.trainer(candidate.fit_setting, validate=False)
        if candidate.fits:
            self._in_steps[candidate.number] = trainer is not None
        return trainer is not None

    def is_cold(self, fit: Fit) -> bool:
        """Tell whether a fit is the first that is seen of its worker."""
        is_new = not self._workers
        self._workers.add("any")
        return is_new

    def seconds(self, fit: Fit) -> float:
        """Return how long a fit kept its worker."""
        extra = _TRAIN_PER_TEST_ROW if self._workload.return_train_score else 0
        return fit.fit_time + fit.score_time * (1 + extra)

    def add_probes(self, candidate: Candidate, growth: Growth) -> None:
        """Take what a candidate's probes have shown."""
        self.growth = growth
        if growth.sizes and not self.can_be_cut(candidate):
            self._probed, self._probed_at = candidate, len(self._points)
            self._learn(candidate, growth.expected(self.rows.n_train))

    def add(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        """Take the time of a fit of a logged candidate."""
        seconds, n_rows = self.seconds(fit), self._n_rows(candidate, fold)
        self.spent += seconds
        if fit.error and fit.ending != "timeout":
            return
        if self._probed and same_value(self._probed.params, candidate.params):
            if n_rows >= NEAR_SIZES * self.growth.sizes[-1]:
                self.growth.add(n_rows, seconds)
            del self._points[self._probed_at], self._unit_seconds[self._probed_at]  # a forecast
            self._probed = None
        is_cold = self.is_cold(fit)
        if candidate.number not in self._measured and not (is_cold and self._unit_seconds):
            self._measured.add(candidate.number)
            seconds *= self.more_rows(candidate, n_rows, self.rows.n_train)
            self._learn(candidate, seconds / self._family.resource.relative_time(candidate.setting))

    def of_fold(self, candidate: Candidate) -> Cost:
        """Return what one more fold of a candidate will cost. Before any fit that is nothing."""
        if sound := [self.seconds(fit) for fit in candidate.fits.values() if not fit.error]:
            return Cost(max(statistics.median_low(sound), SHORTEST), max(sound))
        if (model := self.model) is None:
            return Cost(SHORTEST, SHORTEST)
        scale = self.share_of_fold(candidate)
        cost = model.predict(self._family.nearest_point(candidate))
        return cost.times(scale * self._family.resource.relative_time(candidate.fit_setting))

    def of_refit(self, candidate: Candidate, n_rows: int | None = None) -> float:
        """Return the seconds to fit a candidate on `n_rows` rows, or on all."""
        n_rows, times = n_rows or self.rows.n_all, []
        for fold, fit in candidate.fits.items():
            more = self.more_rows(candidate, self._n_rows(candidate, fold), n_rows)
            times += [] if fit.error else [_refit_seconds(fit) * more]
        if not times:
            more = self.more_rows(candidate, candidate.n_rows or self.rows.n_train, n_rows)
            times = [self.of_fold(candidate).expected * more]
        return max(_REFIT_MARGIN * statistics.median_low(times), SHORTEST)

    def factor_within(self, candidate: Candidate, seconds: float) -> float:
        """Return how many times its steps a refit can have in that time."""
        refit = self.of_refit(candidate)
        fixed = refit * self._fixed_share(candidate)
        return (seconds - fixed) / (refit - fixed)

    def of_longer_refit(self, candidate: Candidate, factor: float) -> float:
        """Return the seconds of a refit with `factor` times the steps."""
        return self.of_refit(candidate) * (factor - (factor - 1) * self._fixed_share(candidate))

    def _fixed_share(self, candidate: Candidate) -> float:
        """Return the share of a refit's time that comes before its steps."""
        steps = candidate.steps
        if not (steps and steps.step_time and steps.n_fitted >= _STEPS_TO_TIME):
            return 0.0
        fixed = max(steps.setup_time - steps.step_time, 0)
        return fixed / (fixed + steps.number * steps.step_time)

    def typical(self) -> float | None:
        """Return what a fit on a whole fold has usually taken, at the usual resource."""
        return statistics.median(self._unit_seconds) if self._unit_seconds else None

    def share_of_fold(self, candidate: Candidate) -> float:
        """Return the time of a candidate's fit over that on a whole fold."""
        return self.more_rows(candidate, self.rows.n_train, candidate.n_rows or self.rows.n_train)

    def more_rows(self, candidate: Candidate, n_rows: int, n_other: int) -> float:
        """Return how many times as long a candidate's fit takes on another number of rows."""
        if n_rows == n_other:
            return 1.0
        if self.can_be_cut(candidate):
            return n_other / n_rows
        if len(self.growth.sizes) < 2:
            return float((n_other / n_rows) ** _UNMEASURED_POWER)
        return self.growth.at_worst(n_other) / self.growth.at_worst(n_rows)

    @property
    def model(self) -> CostModel | None:
        """The model of a fit's time by its setting."""
        if self._model is None and self._points:
            space = self._family.alternatives.space
            self._model = CostModel(space, np.array(self._points), np.array(self._unit_seconds))
        return self._model

    def _learn(self, candidate: Candidate, unit_seconds: float) -> None:
        self._points.append(self._family.nearest_point(candidate))
        self._unit_seconds.append(unit_seconds)
        self._model = None

    def _n_rows(self, candidate: Candidate, fold: int) -> int:
        n_train = len(self._workload.folds[fold].train)
        return min(candidate.n_rows or n_train, n_train)


def _refit_seconds(fit: Fit) -> float:
    """Return a fit's time with the steps for the refit, and without its scoring."""
    if (steps := fit.steps) is None:
        return fit.fit_time
    if steps.step_time and steps.n_fitted >= _STEPS_TO_TIME:
        return steps.setup_time + (steps.number - 1) * steps.step_time
    return fit.fit_time * steps.number / steps.n_fitted
