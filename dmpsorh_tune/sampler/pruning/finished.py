"""The pruner's view of a study: its running trials, and the curve that they are judged against."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune.sampler.optuna_private import constraint_values, is_feasible
from dmpsorh_tune.tuning.curves import Curve

# After this many trials in a row are pruned, the results so far are taken to be out of reach, as
# when they come from easier data. The pruner then starts afresh, so the next trial completes. The
# number doubles each time, so that a long and healthy study seldom pays for it. It is a guess.
_MAX_PRUNED_IN_A_ROW = 20
# A trial whose first report came this share of its steps later than other trials' was resumed
# from a checkpoint. It lacks the start of its curve, so it is no reference. A guess.
_LATE_START = 0.25
# An objective is taken to return its last loss, or a mean of its last few, if its result is at
# least this share of the way from its best loss to its last. A guess.
_TOWARDS_LAST = 0.25


@dataclass(order=True)
class _Result:
    """A complete and feasible trial that reported a learning curve. The best sorts first."""

    loss: float
    number: int
    reports: dict[int, float] = field(compare=False)
    sign: float = field(compare=False)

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
    """Follows a study without reading each finished trial again.

    It is only a cache. After `update` it holds what a new one would.
    """

    def __init__(self, identity: str, sign: float) -> None:
        self.identity, self._sign = identity, sign
        #: The curve that trials are judged against, if there is one.
        self.reference: Curve | None = None
        self.running: list[FrozenTrial] = []
        self.n_pruned = 0
        #: How many constraints a trial is known to set by the time that it ends.
        self.n_constraints = 0
        #: When each trial ended, its number, and its result or None if it was pruned.
        self._endings: list[tuple[float, int, _Result | None]] = []
        self._n_read = 0
        self._unfinished: list[int] = []
        self._curves: dict[int, Curve] = {}

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished since the last call."""
        unread, self._n_read = [*self._unfinished, *range(self._n_read, len(trials))], len(trials)
        self._unfinished = [index for index in unread if not trials[index].state.is_finished()]
        self.running = [
            trials[index] for index in self._unfinished if trials[index].state is TrialState.RUNNING
        ]
        self._curves = {t.number: c for t in self.running if (c := self._curves.get(t.number))}
        for index in unread:
            self._add(trials[index])
        if len(unread) > len(self._unfinished):
            self.reference = _choose_reference(self._results_in_reach())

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
        reports = trial.intermediate_values
        if not (trial.datetime_complete and reports):
            return
        end = trial.datetime_complete.timestamp()  # only some versions of Optuna give a time zone
        self.n_constraints = max(self.n_constraints, len(constraint_values(trial)))
        if trial.state is TrialState.PRUNED:
            self.n_pruned += 1
            self._endings.append((end, trial.number, None))
        elif trial.state is TrialState.COMPLETE and is_feasible(trial):
            loss = self._sign * trial.values[0]
            if math.isfinite(loss) and any(map(math.isfinite, reports.values())):
                result = _Result(loss, trial.number, reports, self._sign)
                self._endings.append((end, trial.number, result))

    def _results_in_reach(self) -> list[_Result]:
        """Return the results since the last long run of pruned trials, the best first."""
        results, n_in_a_row, limit = [], 0, _MAX_PRUNED_IN_A_ROW
        for *_, result in sorted(self._endings):
            if result:
                results.append(result)
                n_in_a_row = 0
            elif results and (n_in_a_row := n_in_a_row + 1) >= limit:
                results.clear()
                limit *= 2
        return sorted(results)


def _choose_reference(results: list[_Result]) -> Curve | None:
    """Return the curve of the best result that is whole and can be believed."""
    if not results:
        return None
    earliest = min(result.start for result in results)
    curves = [result.curve for result in results if result.start <= earliest + _LATE_START]
    # A curve that leapt ahead of the runner-up's in one report and stayed at exactly that loss, as
    # after a leak of the labels, is not believed.
    losses = curves[0].losses
    is_doubtful = len(curves) > 1 and set(losses[losses < curves[1].losses.min()]) == {losses[-1]}
    # The best may have ended early, by its own early stopping or with larger batches.
    return curves[is_doubtful].extended(max(map(len, curves)))
