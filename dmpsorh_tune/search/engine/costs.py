"""What the fits of one family cost, from its probes and from its candidates so far."""

import math
from bisect import bisect_right

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.budget import PLANNED_SHARE
from dmpsorh_tune.search.engine.measuring import Probes
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.families import Family
from dmpsorh_tune.tuning.costs import SHORTEST, CostModel

# A refit that gets fewer rows or steps than it could use has this share of the time that was left
# after measuring. The search has the rest. It is a guess.
_SHARE_FOR_PARTIAL_REFIT = 0.7


class Costs:
    """All times are in seconds. A fold's fit has `n_rows` training rows."""

    def __init__(self, setup: Setup, family: Family, probes: Probes, n_rows: int) -> None:
        self._setup, self._family, self._probes, self._n_rows = setup, family, probes, n_rows
        #: Whether the final model is to have all the rows. This is not decided again.
        self.gets_all_rows = probes.can_refit_all_rows
        #: Whether a deadline can end the fits, as it can if they are made in steps.
        self.can_be_cut = probes.is_in_steps
        self.first_step = probes.fitting.seconds_for(n_rows)
        self._partial_refit = _SHARE_FOR_PARTIAL_REFIT * setup.budget.left
        self._points: list[Floats] = []
        self._seconds: list[float] = []

    def learn(self, candidate: Candidate, fit: Fit) -> None:
        """Take the time of a candidate's fit."""
        if fit.ending or not fit.error:
            self._points.append(self._family.nearest_point(candidate))
            self._seconds.append(self._setup.seconds_of(fit))

    def of_fold(self, candidate: Candidate) -> float:
        """Return the time to fit and score one more fold of a candidate.

        A new one in steps needs no forecast, since it has a deadline. Only its first step counts.
        """
        if fits := [fit for fit in candidate.fits.values() if not fit.error]:
            return max(min(map(self._setup.seconds_of, fits)), SHORTEST)
        if candidate.is_as_given or self.can_be_cut or not self._points:
            return self._probes.with_scoring.seconds_for(self._n_rows)
        space, point = self._family.alternatives.space, self._family.nearest_point(candidate)
        model = CostModel(space, np.array(self._points), np.array(self._seconds))
        # This fit cannot be ended, so no saving is counted on for a value below all that were
        # timed. Fewer rounds save time, but fewer rows in a leaf cost more.
        cautious = np.maximum(point, np.fmin.reduce(self._points))
        return math.exp(model.log_seconds(np.array([point, cautious])).max())

    def of_refit(self, candidate: Candidate) -> float:
        """Return the time to fit a candidate on all the rows, with the steps that it has."""
        times = [_plain_fit_seconds(fit) for fit in candidate.fits.values() if not fit.error]
        growth = self._setup.n_rows / self._n_rows
        if self.first_step and not self.can_be_cut:
            # A time that is only expected includes scoring, as the second series of probes does.
            probed = self._probes.fitting if times else self._probes.with_scoring
            growth = self._probes.refit_seconds / probed.seconds_for(self._n_rows)
        return max(growth * min(times or [self.of_fold(candidate)]), SHORTEST)

    def to_keep_for_refit(self, candidate: Candidate) -> float:
        """Return the time that the search must leave for a candidate's refit."""
        seconds = self.of_refit(candidate) if self._setup.refit else 0
        as_given = seconds * self._family.resource.least_factor(candidate)  # a forest's usual trees
        seconds = max(seconds, min(as_given, self._setup.budget.promised))
        is_whole = self.gets_all_rows and not self.can_be_cut
        return seconds if is_whole else min(seconds, self._partial_refit)

    def rows_for_refit(self, candidate: Candidate) -> int | None:
        """Return the sample that a refit can have in the time left, or None for all the rows."""
        if self.gets_all_rows or self.of_refit(candidate) <= self._setup.budget.promised:
            return None
        # Of a fit in steps, the first may take half of the time.
        slower = 2 if self.can_be_cut else self.of_refit(candidate) / self._probes.refit_seconds
        seconds = PLANNED_SHARE * self._setup.budget.longest_fit / slower
        sizes = range(1, self._setup.n_rows + 1)
        n_rows = bisect_right(sizes, seconds, key=self._probes.fitting.seconds_for)
        fewest = min(self._n_rows, self._probes.last_size)
        return max(n_rows, fewest) if n_rows < len(sizes) else None


def _plain_fit_seconds(fit: Fit) -> float:
    """Return a fit's time with nothing reused, no scoring, and only the steps that were useful."""
    if (steps := fit.steps) and steps.step_time and not steps.was_cut:
        return fit.saved_time + steps.setup_time + (steps.number - 1) * steps.step_time
    return fit.saved_time + fit.fit_time
