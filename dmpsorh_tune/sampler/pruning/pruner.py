"""The Optuna pruner."""

import math
import threading
from dataclasses import replace
from typing import Any

from optuna import Study
from optuna.pruners import BasePruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from dmpsorh_tune._pickles import public
from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.sampler.pruning.leaders import Leaders, is_feasible
from dmpsorh_tune.tuning.curves import Curve, is_beaten

# Until a trial completes, a running one is all there is to judge by. But it may be a killed
# worker's, and would stop every trial for ever. So after this many, it must be seen to advance.
_PRUNED_ON_TRUST = 2


@public
class DMPSORHPruner(BasePruner):
    """An Optuna pruner that stops a trial once it is behind the best and cannot hope to catch up.

    It takes no arguments, and learns the number of steps from the trials. It works with any
    sampler. A trial's curve is compared with that of the best complete and feasible trial, and
    with those of running trials that are further on and doing better still. A value that is NaN or
    infinite stops a trial at once.

    Examples
    --------
    >>> import optuna
    >>> def objective(trial):
    ...     x = trial.suggest_float("x", 0, 1)
    ...     for epoch in range(1, 21):
    ...         trial.report(x + 0.1 / epoch, epoch)
    ...         if trial.should_prune():
    ...             raise optuna.TrialPruned
    ...     return x
    >>> study = optuna.create_study(pruner=DMPSORHPruner())
    >>> for x in (0.3, 0.9, 0.1):
    ...     study.enqueue_trial({"x": x})
    >>> study.optimize(objective, n_trials=3)
    >>> [len(trial.intermediate_values) for trial in study.trials]
    [20, 2, 20]
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._leaders: Leaders | None = None
        #: For each trial under way, how many steps the other running ones had when it first asked.
        self._first_seen: dict[int, dict[int, int]] = {}

    def __getstate__(self) -> dict[str, Any]:
        caches = vars(DMPSORHPruner())
        return {"attributes": {k: v for k, v in vars(self).items() if k not in caches}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        DMPSORHPruner.__init__(self)
        vars(self).update(state["attributes"])

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        if not (reports := trial.intermediate_values):
            return False
        if not math.isfinite(reports[max(reports)]):
            return True
        sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
        curve = Curve.of(reports, sign)
        with self._lock:
            leaders = self._read(study, sign)
            if (best := leaders.best) is not None:
                curve = replace(curve, last_counts=best.last_counts)
                if is_beaten(curve, best, len(best)):
                    return True
            return any(is_beaten(curve, rival, None) for rival in self._rivals(trial, leaders))

    def _read(self, study: Study, sign: float) -> Leaders:
        trials = optuna_private.all_trials(study)
        identity = optuna_private.identity(study, trials)
        if self._leaders is None or self._leaders.identity != identity:
            self._leaders, self._first_seen = Leaders(identity, sign), {}
        self._leaders.update(trials)
        return self._leaders

    def _rivals(self, trial: FrozenTrial, leaders: Leaders) -> list[Curve]:
        """Return the curves of the running trials that are further on, and ahead of the best."""
        best, n_steps = leaders.best, len(trial.intermediate_values)
        others = [other for other in leaders.running if len(other.intermediate_values) >= n_steps]
        others = [other for other in others if other.number != trial.number and is_feasible(other)]
        if best is not None:
            self._first_seen.clear()
            curves = [replace(leaders.curve(o), last_counts=best.last_counts) for o in others]
            return [c for c in curves if c.level(len(c)) < best.level(len(c))]
        lengths = {other.number: len(other.intermediate_values) for other in leaders.running}
        before = self._first_seen.setdefault(trial.number, lengths)
        trusting = leaders.n_pruned < _PRUNED_ON_TRUST
        return [
            leaders.curve(other)
            for other in others
            if trusting or len(other.intermediate_values) > before.get(other.number, 0)
        ]
