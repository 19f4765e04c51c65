"""The Optuna pruner."""

import threading
from typing import Any

from optuna import Study
from optuna.pruners import BasePruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from dmpsorh_tune._common import check_count
from dmpsorh_tune._pickles import public
from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.sampler.pruning.finished import Finished
from dmpsorh_tune.sampler.pruning.rivals import Rival, Rivals, has_lost
from dmpsorh_tune.tuning.curves import is_beaten

# Until a trial completes, one is pruned if its first four values are all NaN or infinite (a guess).
# The number doubles with each pruned trial, in case every curve of the study begins that way.
_NOT_FINITE_AT_FIRST = 4


@public
class DMPSORHPruner(BasePruner):
    """An Optuna pruner that stops a trial once it is behind the best and cannot hope to catch up.

    It works with any sampler, and learns the number of steps from the trials. A trial's curve is
    compared with that of one of the best complete and feasible trials, and with those of running
    trials that are doing better still. A value that turns NaN or infinite stops a trial at once.
    After a long run of pruned trials it starts afresh, so some trials always complete.

    Parameters
    ----------
    n_warmup_steps : int, default=0
        No trial is stopped before this step, as in Optuna's pruners.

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

    def __init__(self, n_warmup_steps: int = 0) -> None:
        check_count("n_warmup_steps", n_warmup_steps, 0)
        self._n_warmup_steps = n_warmup_steps
        self._lock = threading.Lock()
        self._finished: Finished | None = None
        self._rivals = Rivals()

    def __getstate__(self) -> dict[str, Any]:
        caches = ("_lock", "_finished", "_rivals")
        return {"attributes": {k: v for k, v in vars(self).items() if k not in caches}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        DMPSORHPruner.__init__(self)
        vars(self).update(state["attributes"])

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        if trial.last_step is None or trial.last_step < self._n_warmup_steps:
            return False
        with self._lock:
            finished = self._read(study)
            curve = finished.curve(trial)
            if curve.has_diverged:
                return True
            rivals = self._rivals.of(trial, finished)
            if (reference := finished.reference) is not None:
                if curve.has_collapsed or is_beaten(curve, reference, len(reference)):
                    return True
            elif not curve.has_started:
                return bool(len(curve) >= _NOT_FINITE_AT_FIRST * 2**finished.n_pruned)
            horizon = None if reference is None else len(reference)
            return has_lost(Rival(trial.number, curve), rivals, horizon)

    def _read(self, study: Study) -> Finished:
        trials = optuna_private.all_trials(study)
        identity = optuna_private.identity(study, trials)
        if self._finished is None or self._finished.identity != identity:
            sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
            self._finished, self._rivals = Finished(identity, sign), Rivals()
        self._finished.update(trials)
        return self._finished
