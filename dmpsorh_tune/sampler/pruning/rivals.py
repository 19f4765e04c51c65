"""Judging a trial by those that are running beside it."""

from typing import NamedTuple

from optuna.trial import FrozenTrial

from dmpsorh_tune.sampler.optuna_private import constraint_values, is_feasible
from dmpsorh_tune.sampler.pruning.finished import Finished
from dmpsorh_tune.tuning.curves import Curve, is_beaten, is_overtaken

# A trial that a later one has overtaken would only be the best for a while, so it is pruned to free
# its worker. While the search keeps improving, that alone would let nothing finish. So a trial
# cannot be overtaken if it is the furthest on, or once it has done this share of its steps.
# The share is a guess.
_SAFE_SHARE = 0.5
# While there is no complete trial to fall back on, only the study's first ten trials may overtake
# others, so that one is sure to complete. The number is a guess.
_N_FIRST = 10


class Rival(NamedTuple):
    """A running trial and its learning curve so far."""

    number: int
    curve: Curve


class Rivals:
    """Tells the running trials that advance from those that a killed worker has left."""

    def __init__(self) -> None:
        #: For each trial under way, how many steps the other running ones had when it first asked.
        self._first_seen: dict[int, dict[int, int]] = {}

    def of(self, trial: FrozenTrial, finished: Finished) -> list[Rival]:
        """Return the running trials that may stop `trial`.

        They have reported since it first asked to be judged, are ahead of the reference, and are
        known to be feasible. One that has yet to set a constraint may still break it.
        """
        lengths = {other.number: len(other.intermediate_values) for other in finished.running}
        self._first_seen = {n: seen for n, seen in self._first_seen.items() if n in lengths}
        before = self._first_seen.setdefault(trial.number, lengths)
        rivals = [
            Rival(other.number, finished.curve(other))
            for other in finished.running
            if lengths[other.number] > before.get(other.number, 0)
            and other.number != trial.number
            and is_feasible(other)
            and len(constraint_values(other)) >= finished.n_constraints
        ]
        if (reference := finished.reference) is None:
            return rivals
        return [r for r in rivals if r.curve.level(len(r.curve)) < reference.level(len(r.curve))]


def has_lost(trial: Rival, rivals: list[Rival], horizon: int | None) -> bool:
    """Tell whether a rival further on has beaten a trial, or a later one has overtaken it.

    `horizon` is the length of the reference, if there is one.
    """
    curve, n = trial.curve, len(trial.curve)
    if any(len(rival.curve) >= n and is_beaten(curve, rival.curve, None) for rival in rivals):
        return True
    if horizon is None:
        rivals = [rival for rival in rivals if rival.number < _N_FIRST]
    elif n > _SAFE_SHARE * horizon or all(_place(rival) > _place(trial) for rival in rivals):
        return False
    return any(is_overtaken(curve, rival.curve, horizon) for rival in rivals)


def _place(rival: Rival) -> tuple[int, int]:
    """Return a key that sorts the furthest on first."""
    return -len(rival.curve), rival.number
