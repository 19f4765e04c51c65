"""What a study's settings cost, and how much that should count, from its trials' stored times."""

import math
from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.costs import CostModel
from dmpsorh_tune.tuning.space import Space, is_unused
from dmpsorh_tune.tuning.strategies.guided import Handicap

# A trial may be expected to end this share of the budget late (a guess). Without any grace, the
# last moments would go to a string of the cheapest settings.
_GRACE = 0.05
# The handicap for each e-fold of time beyond that. It is large enough to outweigh any promise.
_OVERRUN_COST = 1e4


def cost_handicap(
    finished: Sequence[FrozenTrial], points: Floats, space: Space, time_budget: float
) -> Handicap | None:
    """Return a handicap for slow settings, learnt from the `finished` trials at `points`.

    At the start a setting that takes twice as long must promise twice as much. That preference
    fades as the time is spent, but a setting that would not end in time is ruled out. A study
    that has outlasted its budget has no handicap, since nothing says when it will end.
    """
    spans = np.array([_span(trial) for trial in finished]).reshape(-1, 2)
    seconds = spans[:, 1] - spans[:, 0]
    share_left = 1 - _busy_seconds(spans) / time_budget
    # A pruned trial tells the cost of a step. One that failed may have been left for hours.
    n_steps = np.array([len(trial.intermediate_values) for trial in finished])
    states = np.array([trial.state for trial in finished])
    is_pruned, is_complete = states == TrialState.PRUNED, states == TrialState.COMPLETE
    full_length = np.median(n_steps[is_complete]) if is_complete.any() else n_steps.max(initial=0)
    seconds = seconds * np.where(is_pruned, np.maximum(full_length / np.maximum(n_steps, 1), 1), 1)
    known = (is_complete | (is_pruned & (n_steps > 0))) & (seconds > 0)
    known &= ~is_unused(points).all(axis=1)
    if share_left <= 0 or not known.any():
        return None
    model = CostModel(space, points[known], seconds[known])
    longest = math.log((share_left + _GRACE) * time_budget)

    def handicap(asked: Floats) -> Floats:
        log_seconds = model.log_seconds(asked)
        overrun: Floats = np.fmax(log_seconds - longest, 0)
        return share_left * log_seconds + _OVERRUN_COST * overrun

    return handicap


def _span(trial: FrozenTrial) -> tuple[float, float]:
    """Return when a trial began and ended. One that was added or that failed took no time."""
    start, end = trial.datetime_start, trial.datetime_complete
    if start is None or end is None or trial.state is TrialState.FAIL:
        return 0.0, 0.0
    return start.timestamp(), max(start.timestamp(), end.timestamp())


def _busy_seconds(spans: Floats) -> float:
    """Return for how long any trial was running. That leaves out the pauses of a study."""
    starts, ends = spans[np.argsort(spans[:, 0])].T
    covered = np.maximum.accumulate(np.r_[-np.inf, ends])[:-1]
    return float(np.maximum(ends - np.maximum(starts, covered), 0).sum())
