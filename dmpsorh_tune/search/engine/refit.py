"""The winner's final model: on all the rows, or on as many as there is time for."""

import math
import warnings
from dataclasses import replace
from typing import Any

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.growth import rows_within
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.ensemble import Member
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.workers import Outcome, Schedule, run

_LEAST_SHARE_OF_STEPS = 0.5  # with fewer, a model of all the rows is worse than that of a fold
_SHARE_FOR_SAMPLE = 0.95  # of the time that is left, which a refit on a sample is planned to take
_FIRST_STEP_UP_TO = 1 / 3  # of the time that is left. The later steps need the rest
_SHRINK_FROM = 1.1  # times predict_time_limit. Below it, an excess is the noise of the timing


class Refit(Schedule):
    """A schedule of one fit. `costs` is None without a time budget."""

    def __init__(self, setup: Setup, winner: Candidate, costs: Costs | None) -> None:
        self._setup, self._budget, self.winner, self._costs = setup, setup.budget, winner, costs
        self.params = winner.setting
        #: The rows of the model, if there was no time for all.
        self.n_rows: int | None = None
        self.fit: Fit | None = None
        self._is_started = False

    @property
    def has_substitute(self) -> bool:
        """Whether a fold's model would do. That of a time series lacks the latest rows."""
        is_time_series = self._costs is not None and self._costs.rows.is_time_series
        return self.winner.fold_with_model is not None and not is_time_series

    def stand_in(self) -> Any:
        """Return a model from the search that answers in the same form as the refit, if any."""
        fold, held_out = self.winner.fold_with_model, self._setup.held_out
        model = None if fold is None else self.winner.fits[fold].model
        n_classes = len(held_out.classes[0]) if held_out and held_out.classes else 0
        return model if len(getattr(model, "classes_", ())) == n_classes else None

    def run(self) -> Fit:
        """Return the fit. It is made now, with the whole machine, unless that has been done."""
        if self.fit is None and not (self._is_started and self._take_fold_model()):
            self._is_started = False
            run(self._setup.pool, self)
        assert self.fit, "a refit that fails raises"
        return self.fit

    def member(self, weight: float) -> Member:
        """Return the model as a member of an ensemble."""
        fit, winner = self.run(), self.winner
        seconds = fit.predict_time or winner.predict_time
        return Member(winner.number, winner.family, self.params, None, weight, fit.model, seconds)

    def next_task(self) -> Task | None:
        is_local = self._costs is None or self._budget.fit_timeout == math.inf
        return None if self._is_started else self.task(self._budget.left, is_local=is_local)

    def task(self, seconds: float, *, is_local: bool) -> Task | None:
        """Return the task, or None if a model from the search has to do.

        A fit that was cut short gets more steps, as far as `seconds` allow.
        """
        self._is_started, winner, costs = True, self.winner, self._costs
        limit = self._setup.workload.predict_time_limit
        task = Task(winner.number, winner.setting, None, is_final=True, is_local=is_local)
        task = replace(task, callback=self._setup.callbacks.for_refit())
        task = replace(task, shrink_to=_SHRINK_FROM * limit) if limit and winner.steps else task
        if costs is None:
            return task
        left = max(self._budget.longest_fit, min(self._budget.tolerance, self._budget.fit_timeout))
        if steps := winner.steps:
            factor = max(min(costs.factor_within(winner, min(seconds, left)), steps.max_factor), 1)
            self.params = winner.setting | {steps.name: round(steps.number * factor)}
        n_rows = self._most_rows(costs, left)
        if n_rows < costs.rows.n_all and self._is_fold_model_better(n_rows):
            self._take_fold_model()
            return None
        if n_rows < costs.rows.n_all and costs.rows.can_sample:
            self.n_rows = max(
                n_rows, costs.growth.sizes[0] if costs.growth.sizes else costs.rows.smallest
            )
            self._warn()
        task = replace(task, params=self.params, n_rows=self.n_rows, end_by=Deadline.after(left))
        return replace(task, may_improve=winner.seconds is not None)

    def take(self, outcome: Outcome) -> None:
        fit = outcome.result
        if isinstance(fit, Fit) and fit.model is not None:
            self.fit, self.params = fit, self.params | (fit.steps.params if fit.steps else {})
        elif isinstance(fit, Exception):
            raise fit
        elif fit and not self._take_fold_model():
            raise RuntimeError(f"The refit of {self.params} failed. {fit.error}")

    def _most_rows(self, costs: Costs, left: float) -> int:
        winner, n_all = self.winner, costs.rows.n_all
        if not costs.can_be_cut(winner):
            # An estimate from a sample may be off by more, so that is given less tolerance.
            tolerance = self._budget.tolerance / (2 if winner.n_rows else 1)
            if costs.of_refit(winner) <= left + tolerance:
                return n_all
            return rows_within(
                _SHARE_FOR_SAMPLE * left, lambda n_rows: costs.of_refit(winner, n_rows), n_all
            )
        if winner.n_rows and costs.growth.sizes:
            return rows_within(_FIRST_STEP_UP_TO * left, costs.growth.at_worst, n_all)
        is_too_late = _LEAST_SHARE_OF_STEPS * costs.of_refit(winner) > left
        return 0 if is_too_late and self._is_fold_model_better(0) else n_all

    def _is_fold_model_better(self, n_rows: int) -> bool:
        """That of a time series lacks the latest rows, and so does only if nothing else can."""
        fold, costs = self.winner.fold_with_model, self._costs
        if fold is None or costs is None:
            return False
        if costs.rows.is_time_series and costs.rows.can_sample:
            return n_rows < costs.rows.smallest and self._budget.left <= 0
        return n_rows <= self._rows_of(fold) or not costs.rows.can_sample

    def _take_fold_model(self) -> bool:
        if (fold := self.winner.fold_with_model) is None:
            return False
        self.fit, self.n_rows = self.winner.fits[fold], self._rows_of(fold)
        self.params = Task.replay(self.winner, fold).params
        self._warn()
        return True

    def _rows_of(self, fold: int) -> int:
        return self.winner.n_rows or len(self._setup.workload.folds[fold].train)

    def _warn(self) -> None:
        assert self._costs, "only a time budget costs rows"
        budget, seconds = self._budget, self._costs.of_refit(self.winner)
        late = "Not even one small fit could end in time. " * (budget.left < -budget.tolerance)
        is_timeout = seconds <= budget.left and budget.fit_timeout < math.inf
        limit = (
            f"fit_timeout={budget.fit_timeout:g}"
            if is_timeout
            else f"time_budget={budget.seconds:g}"
        )
        warnings.warn(
            f"{late}best_estimator_ is fitted on {self.n_rows} of the "
            f"{self._costs.rows.n_all} rows, "
            f"because all would take about {seconds:.3g} seconds more, and {limit} does not allow "
            "that. Raise it, or fit best_params_ on all the rows yourself.",
            UserWarning,
            stacklevel=2,
        )
