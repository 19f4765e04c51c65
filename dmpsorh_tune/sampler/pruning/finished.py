"""The finished trials of a study, kept up to date without reading each trial again."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune.tuning.curves import Curve

# Once the best has stopped trials of five trainings' steps, the next best is the reference.
# That frees a study from a bogus result, and lets the closest rivals run on.
_PATIENCE = 5
_N_TO_DOUBT = 3  # other results, which a first report may not beat all of
# A step is a leap if it gains more than the half of the curve before it, by ten mean rises.
_LEAP_RISES = 10
_LEAP_FROM = 3  # reports. Every curve falls steeply before that
_AFTER_LEAP = 0.05  # of a leap. A bogus score gains no more than this later, and leads by more
# A trial that first reported this share of its steps later than others was resumed.
_LATE_START = 0.25
# A trial returned its last loss, or a mean of its last few, if its result is at least this share
# of the way from its best loss to its last.
_TOWARDS_LAST = 0.25


def is_feasible(trial: FrozenTrial) -> bool:
    """Tell whether a trial keeps to the constraints that it has set so far."""
    own = getattr(trial, "constraints", {}).values()  # new in Optuna 5
    return all(value <= 0 for value in (*own, *(trial.system_attrs.get("constraints") or ())))


@dataclass(order=True)
class _Result:
    """A complete and feasible trial that reported a curve."""

    loss: float
    number: int
    reports: dict[int, float] = field(compare=False)
    sign: float = field(compare=False)
    end: float = field(compare=False)

    @cached_property
    def curve(self) -> Curve:
        curve = Curve.of(self.reports, self.sign)
        best = curve.losses.min()
        last_counts = abs(self.loss - best) > _TOWARDS_LAST * abs(curve.losses[-1] - best) > 0
        return replace(curve, last_counts=bool(last_counts))

    @cached_property
    def start(self) -> float:
        """The share of its steps that came before its first report."""
        return min(self.reports) / max(*self.reports, 1)


class Finished:
    """It is only a cache. After `update` it holds what a new one would."""

    def __init__(self, identity: str, sign: float) -> None:
        self.identity, self._sign = identity, sign
        #: The curve that trials are judged by, once there is one.
        self.reference: Curve | None = None
        self.running: list[FrozenTrial] = []
        self._results: list[_Result] = []
        self._pruned: list[FrozenTrial] = []
        self._n_read = 0
        self._open: list[int] = []
        self._curves: dict[int, Curve] = {}

    @property
    def n_pruned(self) -> int:
        """How many trials were stopped."""
        return len(self._pruned)

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished since the last call."""
        unread, self._n_read = [*self._open, *range(self._n_read, len(trials))], len(trials)
        self._open = [index for index in unread if not trials[index].state.is_finished()]
        self.running = [trials[i] for i in self._open if trials[i].state is TrialState.RUNNING]
        self._curves = {t.number: c for t in self.running if (c := self._curves.get(t.number))}
        for trial in map(trials.__getitem__, unread):
            if trial.state is TrialState.PRUNED:
                self._pruned.append(trial)
            elif trial.state is TrialState.COMPLETE:
                self._add(trial)
        if len(unread) > len(self._open):
            self.reference = self._choose_reference()

    def curve(self, trial: FrozenTrial) -> Curve:
        """Return the curve of a running trial, to be read in the way that the reference is."""
        known = self._curves.get(trial.number)
        if known is None or len(known) != len(trial.intermediate_values):
            known = Curve.of(dict(trial.intermediate_values), self._sign)
        last_counts = self.reference is not None and self.reference.last_counts
        if known.last_counts != last_counts:
            known = replace(known, last_counts=last_counts)
        self._curves[trial.number] = known
        return known

    def _add(self, trial: FrozenTrial) -> None:
        loss, reports = self._sign * trial.values[0], trial.intermediate_values
        if math.isfinite(loss) and any(map(math.isfinite, reports.values())) and is_feasible(trial):
            end = _seconds(trial.datetime_complete)
            bisect.insort(self._results, _Result(loss, trial.number, reports, self._sign, end))

    def _choose_reference(self) -> Curve | None:
        """Return the best whole curve or, if that has long stood unbeaten, one of the next best."""
        if not self._results:
            return None
        earliest = min(result.start for result in self._results)
        whole = [result for result in self._results if result.start <= earliest + _LATE_START]
        if _is_too_good(whole[0], whole[1:]):
            del whole[0]
        if not whole:
            return None
        since = [t for t in self._pruned if _seconds(t.datetime_start) >= whole[0].end]
        is_spent = sum(len(t.intermediate_values) for t in since) >= _PATIENCE * len(whole[0].curve)
        # The best may have ended early, by its own early stopping or with larger batches.
        horizon = max(len(result.curve) for result in whole)
        return whole[is_spent].curve.extended(horizon) if len(whole) > is_spent else None


def _seconds(moment: datetime | None) -> float:
    """Return a time as a number, since only some versions of Optuna give it a time zone."""
    return moment.timestamp() if moment else -math.inf


def _is_too_good(best: _Result, others: Sequence[_Result]) -> bool:
    """Tell whether a result came without any learning, as from a leak or a fault."""
    curve, losses = best.curve, best.curve.losses
    if len(others) < _N_TO_DOUBT and len(losses) > 1 and (losses == losses[0]).all():
        return True
    second = others[0].curve.losses.min() if others else math.inf
    if len(others) >= _N_TO_DOUBT and losses[0] < second:
        return True
    # Or it leapt part-way, far further than it had lately gained, and then gained no more.
    levels = np.array([curve.level(n) for n in range(1, len(curve) + 1)])
    n = np.arange(_LEAP_FROM, len(curve))
    leaps, gained = levels[n - 1] - levels[n], levels[(n - 1) // 2] - levels[n - 1]
    noise = _LEAP_RISES * curve.mean_rise(1, len(curve))
    is_leap = (leaps > gained + noise) & (levels[n] - levels[-1] < _AFTER_LEAP * leaps)
    return bool(np.any(is_leap & (second - levels[n] > _AFTER_LEAP * leaps)))
