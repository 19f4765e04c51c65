"""The first stage of a timed search: how many rows is there time for?

Each model is fitted on ever larger samples of one fold. These fits are called probes. Of a model
that trains in steps only the first step is run, since a deadline can cut the later ones.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.engine.timings import SAME_TIME, Timings
from dmpsorh_tune.search.families import Family
from dmpsorh_tune.search.fitting import Task, smallest_sample
from dmpsorh_tune.search.workers import Outcome, Schedule

# Each sample has four times the rows of the last, so all of them cost a third of a whole fold.
_GROWTH = 4
# A probe may take this share of the time that is left. It is a guess.
_PROBE_SHARE = 0.4
# Probes that show only a fixed cost end once they have taken this share of the budget. A guess.
_SHARE_FOR_FLAT_PROBES = 0.25
# A process's first fit may be this many seconds late, since it loads libraries. torch takes one.
_LONGEST_START_UP = 3
# The search uses the most rows on which there is time for five fits and the refit: the model as
# given, two other candidates, and the two fits of the check.
_FEWEST_FITS = 5


class Probes:
    """The probes of one model, and what they have shown."""

    def __init__(self, setup: Setup, family: Family, fold: int) -> None:
        self._setup, self._budget = setup, setup.budget
        self.n_train = len(setup.workload.folds[fold].train)
        # A pipeline that ends in a placeholder cannot be fitted as given.
        given = family.tries_as_given
        params = family.as_given().params if given else family.alternatives.examples()[0]
        self.is_in_steps = bool(family.early_stopping.trainer(params, validate=False))
        #: The times of fitting alone, as in a refit, and of fitting and scoring, as in the search.
        self.fitting, self.with_scoring = Timings(), Timings()
        #: The probes that are whole fits with a score, by their rows.
        self.fits: dict[int, Fit] = {}
        #: The rows of the latest probe, whether or not it could be fitted.
        self.last_size = 0
        #: The next probe. It has no `n_rows` once there are to be no more.
        self.task = Task(-1, params, fold, self._next_size(), is_probe=True, max_seconds=0)

    def take(self, outcome: Outcome) -> None:
        """Take a probe's outcome. An error says only that the sample was too small."""
        fit, self.last_size = outcome.result, outcome.task.n_rows or 0
        if isinstance(fit, Fit) and (fit.ending or not fit.error):
            self.fitting.add(self.last_size, fit.fit_time)
            self.with_scoring.add(self.last_size, self._setup.seconds_of(fit))
            if not (self.is_in_steps or fit.raised):
                # The search's own samples differ a little, since they hold every category.
                self.fits[self.last_size] = replace(fit, is_repeatable=False)
        self.task = replace(self.task, n_rows=self._next_size())

    @property
    def can_refit_all_rows(self) -> bool:
        """Whether a fit on all the rows should end in time. In doubt, it is taken to."""
        if not self.fitting.sizes or self._has_only_fixed_cost:
            return True
        is_near = self._is_one_step_from_fold or self.fitting.is_flat
        return is_near and self.refit_seconds <= self._budget.longest_fit

    @property
    def refit_seconds(self) -> float:
        """The time that the model, or its first step, is expected to take on all the rows."""
        most = self._budget.promised if self._has_only_fixed_cost else math.inf
        return min(self.fitting.seconds_for(self._setup.n_rows), most)

    def rows_to_search_on(self) -> int:
        """Return the most rows that leave time for a few fits and the refit."""
        left, timings = self._budget.left, self.with_scoring
        searching = left - (self.refit_seconds if self.can_refit_all_rows else left / 2)
        n_turns = max(_FEWEST_FITS / self._setup.pool.n_workers, 2)
        sizes = [*timings.sizes, self.n_train] if self.can_refit_all_rows else timings.sizes
        # A fixed cost is no reason for fewer rows.
        fixed_cost = SAME_TIME * min(timings.seconds, default=0)
        longest = max(min(searching / n_turns, self._budget.longest_fit), fixed_cost)
        return max(size for size in sizes if timings.seconds_for(size) <= longest)

    @property
    def _is_one_step_from_fold(self) -> bool:
        return _GROWTH * self.last_size >= self.n_train

    @property
    def _has_only_fixed_cost(self) -> bool:
        """Whether further probes would only pay a large fixed cost again."""
        seconds, budget = self.fitting.seconds, self._budget
        is_costly = sum(seconds) > _SHARE_FOR_FLAT_PROBES * budget.seconds
        return self.fitting.is_flat and is_costly and seconds[-1] <= budget.promised

    def _next_size(self) -> int | None:
        timings, left = self.with_scoring, self._budget.longest_fit
        if not self.last_size:
            n_steps = int(math.log(self.n_train / smallest_sample(self._setup.workload), _GROWTH))
            return math.ceil(self.n_train / _GROWTH**n_steps) if n_steps > 0 else None
        # With fewer than three times the growth may be a square, which is four times the forecast.
        is_forecast_safe = len(timings.sizes) > 2 or 0 < _GROWTH * self.refit_seconds <= left / 2
        is_done = self._is_one_step_from_fold and is_forecast_safe and self.can_refit_all_rows
        if is_done or self._has_only_fixed_cost:
            return None
        # Where the usual step looks too costly, half of it shows whether that is so.
        sizes = [growth * self.last_size for growth in (_GROWTH, 2)]
        sizes = [size for size in sizes if size < self.n_train]
        in_time = [size for size in sizes if timings.seconds_for(size) <= _PROBE_SHARE * left]
        # A single time cannot tell a start-up or a fixed cost from a cost of the rows.
        is_in_doubt = len(timings.sizes) == 1 and timings.seconds[0] <= max(left, _LONGEST_START_UP)
        return max(in_time or (sizes[-1:] if is_in_doubt else []), default=None)


class Measuring(Schedule):
    """Runs the probes of all the models, the quickest first.

    Once one model of a list is measured, the others have until half of the budget is gone.
    """

    def __init__(self, setup: Setup, models: Sequence[Probes]) -> None:
        self._n_workers = setup.pool.n_workers
        self._halfway = setup.budget.start + setup.budget.seconds / 2
        self._waiting = [probes for probes in models if probes.task.n_rows]
        self._running: dict[Task, Probes] = {}
        #: The models that have had all their probes.
        self.done = [probes for probes in models if probes not in self._waiting]

    def next_task(self) -> Task | None:
        is_late = time.time() > self._halfway
        if not self._waiting or len(self._running) >= self._n_workers or (is_late and self.done):
            return None
        # When it is late, a model that was begun is the nearest to a result.
        self._waiting.sort(key=lambda p: (is_late and not p.last_size, sum(p.with_scoring.seconds)))
        probes = self._waiting.pop(0)
        self._running[task := probes.task] = probes
        return task

    def take(self, outcome: Outcome) -> None:
        probes = self._running.pop(outcome.task)
        probes.take(outcome)
        (self._waiting if probes.task.n_rows else self.done).append(probes)

    @property
    def give_up_at(self) -> float:
        return self._halfway if self.done else math.inf
