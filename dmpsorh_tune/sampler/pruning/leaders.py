"""The best of a study's trials, kept up to date without reading each trial again."""

import math
from collections.abc import Sequence
from dataclasses import replace

from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune.tuning.curves import Curve


def is_feasible(trial: FrozenTrial) -> bool:
    """Tell whether a trial keeps to the constraints that it has set so far."""
    own = getattr(trial, "constraints", {}).values()  # new in Optuna 5
    return all(value <= 0 for value in (*own, *(trial.system_attrs.get("constraints") or ())))


class Leaders:
    """It is only a cache. After `update` it holds what a new one would."""

    def __init__(self, identity: str, sign: float) -> None:
        self.identity, self._sign = identity, sign
        #: The curve of the best trial that is complete and feasible, and has one.
        self.best: Curve | None = None
        self.running: list[FrozenTrial] = []
        self.n_pruned = 0
        self._best_key = (math.inf, 0)
        self._n_read = 0
        self._open: list[int] = []
        self._curves: dict[int, Curve] = {}

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished since the last call."""
        unread, self._n_read = [*self._open, *range(self._n_read, len(trials))], len(trials)
        self._open = [index for index in unread if not trials[index].state.is_finished()]
        self.running = [trials[i] for i in self._open if trials[i].state is TrialState.RUNNING]
        self._curves = {t.number: c for t in self.running if (c := self._curves.get(t.number))}
        for trial in map(trials.__getitem__, unread):
            self.n_pruned += trial.state is TrialState.PRUNED
            if trial.state is TrialState.COMPLETE:
                self._consider(trial)

    def curve(self, trial: FrozenTrial) -> Curve:
        """Return the curve of a running trial."""
        known = self._curves.get(trial.number)
        if known is None or len(known) != len(trial.intermediate_values):
            known = self._curves[trial.number] = Curve.of(
                dict(trial.intermediate_values), self._sign
            )
        return known

    def _consider(self, trial: FrozenTrial) -> None:
        loss = self._sign * trial.values[0]
        if not (math.isfinite(loss) and (loss, trial.number) < self._best_key):
            return
        if any(map(math.isfinite, trial.intermediate_values.values())) and is_feasible(trial):
            curve = Curve.of(trial.intermediate_values, self._sign)
            last_counts = loss == curve.losses[-1] != curve.losses.min()
            self.best = replace(curve, last_counts=bool(last_counts))
            self._best_key = loss, trial.number
