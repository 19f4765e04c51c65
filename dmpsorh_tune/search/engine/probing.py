"""Finding out how many rows a model can be searched on, by fitting it on ever more."""

import math
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.budget import Budget
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.growth import N_TO_TELL_POWER, NEAR_SIZES, STEP, Growth, rows_within
from dmpsorh_tune.search.fitting import Task

# These four are shares of the time that a family may count on. A sample favours settings that are
# too simple, so all the rows are used if one fit of them takes no more than the first.
_ALL_ROWS_UP_TO = 0.42
_FIRST_STEP_UP_TO = 0.14  # the same for the first step of a model that trains in steps
_PROBE_UP_TO = 0.15  # the longest probe, once all the rows are plainly out of reach
_SAMPLE_FIT = 0.07  # the longest fit of a candidate on a sample

_FITS_ON_SAMPLE = 6  # a sample is small enough to leave time for this many fits in a row
_FIT_PER_FIRST_STEP = 3  # a whole fit in steps takes at least this multiple of its first step
_TO_PROBE_AGAIN = 3  # times a probe's time must be left: for twice its rows, and for a final fit
_NO_QUICKER = 0.97  # a warm fit with this share of a cold one's time shows that there was no start
_MIN_GROWTH = 1.25  # a last probe with a smaller multiple of the rows before would add nothing
_ROUNDING = 0.01  # sizes are whole numbers, and so not exact powers of STEP
#: The number of a probe's task, which belongs to no logged candidate.
PROBE = -1


class Probes:
    """The probes of one candidate. Of a model that trains in steps only the first step is run."""

    def __init__(self, candidate: Candidate, costs: Costs, budget: Budget, seconds: float) -> None:
        self.candidate, self._costs, self._budget = candidate, costs, budget
        self._seconds, self._rows = seconds, costs.rows
        self.in_steps = costs.can_be_cut(candidate)
        self.growth = Growth()
        self.running: Task | None = None
        #: The fit on the largest sample so far.
        self.latest: Fit | None = None
        self._too_few = 0
        self._is_cold = False
        self._has_timed_out = False
        #: The model of a probe may have to serve, if there is no time for another fit.
        self._keeps_model = not self.in_steps

    @property
    def has_result(self) -> bool:
        """Whether any probe has said something of the time."""
        return bool(self.growth.sizes) or self._has_timed_out

    def is_of(self, candidate: Candidate) -> bool:
        """Tell whether it is this candidate that is probed."""
        own = self.candidate
        return own.params is candidate.params or (own.is_as_given and candidate.is_as_given)

    def next_task(self, fold: int) -> Task | None:
        """Return the next probe, or None if one is running or there are to be no more."""
        if self.running or (n_rows := self.next_size()) is None:
            return None
        task = Task(PROBE, self.candidate.fit_setting, fold, n_rows, is_probe=True)
        self.running = replace(
            task, max_seconds=0 if self.in_steps else math.inf, keep_model=self._keeps_model
        )
        return self.running

    def take(self, fit: Fit | None) -> None:
        """Take the outcome of the running probe. None stands for an error outside the fit."""
        assert self.running
        n_rows, self.running = self.running.n_rows or 0, None
        if fit is None and self._keeps_model:  # which may be what could not be sent
            self._keeps_model = False
        elif fit is None or fit.ending:
            self._has_timed_out = True
        elif fit.error:  # which says that the sample is too small, and nothing of the time
            self._too_few = n_rows
        else:
            seconds, growth = self._costs.seconds(fit), self.growth
            if self._is_cold and not self._bears_out_cold_fit(n_rows, seconds):
                del growth.sizes[-1], growth.seconds[-1]
            growth.add(n_rows, seconds)
            self.latest, self._is_cold = fit, self._costs.is_cold(fit)

    def _bears_out_cold_fit(self, n_rows: int, seconds: float) -> bool:
        """A worker's first fit may be mostly its start. It counts only if there is no better."""
        cold = self.growth.seconds[-1]
        is_last = self._budget.left < _TO_PROBE_AGAIN * seconds
        is_last_chance = is_last and seconds > _NO_QUICKER * cold
        return n_rows > self.growth.sizes[-1] and (seconds > NEAR_SIZES * cold or is_last_chance)

    def next_size(self) -> int | None:
        """Return the size of the next sample, or None if there are to be no more."""
        growth, n_train = self.growth, self._rows.n_train
        if self._has_timed_out or not self._rows.can_sample:
            return None
        last = max([*growth.sizes, self._too_few])
        if not growth.sizes or last == self._too_few:
            size = 2 * last or self._rows.smallest
            has_time = not last or self._budget.left > 0
            return size if has_time and size * NEAR_SIZES <= n_train else None
        if self._can_have_all_rows():
            return None
        # Each size is a quarter of the next, up to the whole fold.
        n_steps = math.ceil(math.log(n_train / last, STEP) - _ROUNDING)
        sizes = [max(round(n_train / STEP ** (n_steps - 1)), 2 * last), 2 * last]
        knows_power = len(growth.sizes) >= N_TO_TELL_POWER
        largest = n_train / (STEP / NEAR_SIZES if knows_power else NEAR_SIZES)
        sizes = [n for n in sizes if n <= largest]
        if not sizes and largest > _MIN_GROWTH * last:
            sizes = [int(largest)]
        if size := next(filter(self._is_worth_probing, sizes), 0):
            return size
        may_repeat = (
            self._is_cold and growth.seconds[-1] + self._for_latest_rows <= self._budget.left
        )
        return last if may_repeat else None

    def n_rows(self) -> int | None:
        """Return the size of the sample to search on, or None for whole folds."""
        growth, rows = self.growth, self._rows
        if not growth.sizes:
            return rows.smallest if self._has_timed_out else None
        if self._can_have_all_rows():
            return None
        refit = growth.expected(rows.n_all)
        searching = self._budget.left - (refit if refit < self._budget.left else self._seconds / 2)
        seconds = min(_SAMPLE_FIT * self._seconds, searching / _FITS_ON_SAMPLE)
        seconds /= _FIT_PER_FIRST_STEP if self.in_steps else 1
        # A fixed cost is no reason for fewer rows.
        seconds = max(seconds, NEAR_SIZES * growth.seconds[0])
        size = max(rows_within(seconds, growth.at_worst, rows.n_train // 2), growth.sizes[0])
        is_near = growth.sizes[-1] / NEAR_SIZES <= size <= growth.sizes[-1] * NEAR_SIZES
        return growth.sizes[-1] if is_near or searching < seconds else size

    @property
    def _for_latest_rows(self) -> float:
        """The seconds to keep for a final fit, if no probe's model will do."""
        return self.growth.seconds[0] if self._rows.is_time_series else 0.0

    @property
    def _is_hopeful(self) -> bool:
        """Whether all the rows may yet prove to be within reach."""
        share = _FIRST_STEP_UP_TO if self.in_steps else _ALL_ROWS_UP_TO
        allowed = min(share * self._seconds, self._budget.longest_fit)
        return self.growth.at_best(self._rows.n_all) <= allowed

    def _can_have_all_rows(self) -> bool:
        growth, rows = self.growth, self._rows
        is_one_step = rows.n_train <= (1 + _ROUNDING) * STEP * growth.sizes[-1]
        seconds = growth.at_worst(rows.n_train)
        seconds += seconds * growth.expected(rows.n_all) / growth.expected(rows.n_train)
        return is_one_step and self._is_hopeful and seconds <= self._budget.left

    def _is_worth_probing(self, n_rows: int) -> bool:
        growth, left = self.growth, self._budget.longest_fit - self._for_latest_rows
        expected, at_worst = growth.expected(n_rows), growth.at_worst(n_rows)
        if len(growth.sizes) == 1:  # which cannot tell a fixed cost from one of the rows
            is_doubled = n_rows <= 2 * growth.sizes[0]
            return expected <= left if is_doubled else at_worst <= _PROBE_UP_TO * self._seconds
        refit = growth.expected(self._rows.n_all)
        costs_rows = refit <= min(self._budget.left, _ALL_ROWS_UP_TO * self._seconds)
        if at_worst > left or (costs_rows and self._budget.left < refit + expected):
            return False
        return self._is_hopeful or expected <= _PROBE_UP_TO * self._seconds
