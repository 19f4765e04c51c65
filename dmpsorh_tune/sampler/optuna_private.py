"""Every use of Optuna's private names, and the format of what is stored on trials."""

from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.tuning.history import NO_PARTICLE

_KEY = "dmpsorh:state"
_VERSION = 1


def all_trials(study: Study) -> list[FrozenTrial]:
    """Return every trial, uncopied. Under Hyperband, ``get_trials`` shows only one bracket."""
    return study._get_trials(deepcopy=False)


def identity(study: Study, trials: list[FrozenTrial]) -> str:
    """Return what tells studies apart. Names and ids do not, as each may have its own storage."""
    return f"{study.study_name} {trials[0].datetime_start if trials else None} {study.directions}"


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    """Return the values that ``enqueue_trial`` fixed."""
    return dict(trial.system_attrs.get("fixed_params", {}))


def constraint_values(trial: FrozenTrial) -> list[float]:
    """Return the constraints that a trial has set so far. Each is met at or below zero."""
    if hasattr(trial, "constraints"):  # new in Optuna 5
        return list(trial.constraints.values())
    return list(trial.system_attrs.get("constraints") or ())


def is_feasible(trial: FrozenTrial) -> bool:
    """Tell whether a trial keeps to the constraints that it has set so far."""
    return all(value <= 0 for value in constraint_values(trial))


def write_particle(study: Study, trial: FrozenTrial, particle: int) -> None:
    """Record which particle a trial moves. Its position and velocity follow from the params."""
    state = {"version": _VERSION, "particle": particle}
    study._storage.set_trial_system_attr(trial._trial_id, _KEY, state)


def read_particle(trial: FrozenTrial) -> int:
    """Return which particle a trial moved, if any."""
    state = trial.system_attrs.get(_KEY)
    if state is None:
        return NO_PARTICLE
    readable = isinstance(state, dict) and state.get("version") == _VERSION
    if not (readable and is_integer(state.get("particle"))):
        raise ValueError(
            f"Trial {trial.number} holds sampler state {state!r}, and this release reads format "
            f"version {_VERSION}. Upgrade dmpsorh-tune to continue the study."
        )
    return int(state["particle"])
