"""What the fits of one family cost, from its probes and from its candidates so far."""

import math
from bisect import bisect_right

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.measuring import Probes
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.tuning.costs import SHORTEST, CostModel

# A refit that gets fewer rows or steps than it could use has this share of the time that was left
# after measuring. The search has the rest. It is a guess.
_SHARE_FOR_PARTIAL_REFIT = 0.7
# A refit on a sample is planned to take this share of the time that is left. It is a guess.
_SHARE_FOR_SAMPLE = 0.9


class Costs:
    """All times are in seconds. A fold's fit has `n_rows` training rows."""

    def __init__(self, setup: Setup, probes: Probes, n_rows: int) -> None:
        self._setup, self.probes, self.n_rows = setup, probes, n_rows
        self._family = setup.plan.families[probes.candidate.family]
        self._n_all = n_samples(setup.workload.X)
        #: Whether the final model is to have all the rows. This is not decided again.
        self.gets_all_rows = probes.can_refit_all_rows
        self._partial_refit = _SHARE_FOR_PARTIAL_REFIT * setup.budget.left
        self._points: list[Floats] = []
        self._seconds: list[float] = []
        self._model: CostModel | None = None
        #: The time that its fits have taken in this call of ``fit``.
        self.spent = 0.0

    def learn(self, candidate: Candidate, fit: Fit) -> None:
        """Take the time of a fit. With its own steps, the model as given is like no other."""
        is_unlike = candidate.is_as_given and self._setup.can_be_cut(candidate)
        if not is_unlike and (fit.ending or not fit.error):
            self._points.append(self._family.nearest_point(candidate))
            self._seconds.append(self._setup.seconds_of(fit))
            self._model = None

    @property
    def model(self) -> CostModel | None:
        """The model of a fit's time by its setting, once there is a fit."""
        if self._model is None and self._points:
            space = self._family.alternatives.space
            self._model = CostModel(space, np.array(self._points), np.array(self._seconds))
        return self._model

    def of_fold(self, candidate: Candidate) -> float:
        """Return the time to fit and score one more fold of a candidate."""
        if fits := _sound_fits(candidate):
            return max(min(map(self._setup.seconds_of, fits)), SHORTEST)
        if candidate.is_as_given or self.model is None:
            return self.probes.with_scoring.seconds_for(self.n_rows)
        return math.exp(self.model.log_seconds(self._family.nearest_point(candidate)[None]).item())

    def of_refit(self, candidate: Candidate) -> float:
        """Return the time to fit a candidate on all the rows, with the steps that it has."""
        fitting = self.probes.fitting
        if fits := _sound_fits(candidate):
            seconds = min(map(_without_scoring, fits))
        else:  # its scoring is taken to cost what that of the probes did
            probed = fitting.seconds_for(self.n_rows)
            scoring = self.probes.with_scoring.seconds_for(self.n_rows) - probed
            seconds = max(self.of_fold(candidate) - scoring, 0)
        growth = self._n_all / self.n_rows
        if fitting.sizes and not self._setup.can_be_cut(candidate):
            growth = self.probes.refit_seconds / fitting.seconds_for(self.n_rows)
        return max(seconds * growth, SHORTEST)

    def to_keep_for_refit(self, candidate: Candidate) -> float:
        """Return the time that the search must leave for a candidate's refit."""
        if not self._setup.refit:
            return 0.0
        seconds = self.of_refit(candidate)
        if not self.gets_all_rows:
            return min(seconds, self._partial_refit)
        if self._setup.can_be_cut(candidate):
            return min(seconds, max(self._partial_refit, self.probes.refit_seconds))
        return seconds

    def rows_for_refit(self, candidate: Candidate) -> int | None:
        """Return the sample that a refit can have in the time left, or None for all the rows."""
        if self.gets_all_rows:
            return None
        seconds = _SHARE_FOR_SAMPLE * self._setup.budget.longest_fit
        if self._setup.can_be_cut(candidate):
            seconds /= 2  # for its first step, since the later ones need time too
        else:
            seconds *= self.probes.refit_seconds / self.of_refit(candidate)
        sizes = range(1, self._n_all + 1)
        n_rows = bisect_right(sizes, seconds, key=self.probes.fitting.seconds_for)
        return max(n_rows, self.n_rows) if n_rows < self._n_all else None


def _sound_fits(candidate: Candidate) -> list[Fit]:
    return [fit for fit in candidate.fits.values() if not fit.error]


def _without_scoring(fit: Fit) -> float:
    """Return the time of a plain fit: none of it reused, and only the steps that proved useful."""
    if (steps := fit.steps) and steps.step_time:
        stepping = (steps.number - 1) * steps.step_time
        return fit.saved_time + steps.setup_time + stepping
    return fit.saved_time + fit.fit_time
