"""What a study's settings cost, and how much that should count, from its trials' stored times."""

from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.costs import CostModel
from dmpsorh_tune.tuning.space import Space, is_unused
from dmpsorh_tune.tuning.strategies.guided import Handicap

# At the start a setting that takes twice as long must promise 2 to this power as much. The power
# falls to zero as the time runs out, since by then only the score counts.
_COST_POWER = 1.0
# Most integers count rounds, layers or units, so a larger one is taken to cost more at first. A few
# trials overrule that, as for a batch size.
_COUNT_POWER = 0.4


def cost_handicap(
    finished: Sequence[FrozenTrial], points: Floats, space: Space, time_budget: float
) -> Handicap | None:
    """Return the handicap of any points, from that of the `finished` trials at `points`."""
    spans = np.array([_span(trial) for trial in finished]).reshape(-1, 2)
    seconds = spans[:, 1] - spans[:, 0]
    power = _COST_POWER * (1 - _busy_seconds(spans) / time_budget)
    # A pruned trial tells the cost of a step. One that failed may have been left for hours.
    n_steps = np.array([len(trial.intermediate_values) for trial in finished])
    is_pruned = np.array([trial.state is TrialState.PRUNED for trial in finished], dtype=bool)
    is_complete = np.array([trial.state is TrialState.COMPLETE for trial in finished], dtype=bool)
    whole = np.median(n_steps[is_complete]) if is_complete.any() else n_steps.max(initial=0)
    seconds = seconds * np.where(is_pruned, np.maximum(whole / np.maximum(n_steps, 1), 1), 1)
    known = (is_complete | (is_pruned & (n_steps > 0))) & (seconds > 0)
    known &= ~is_unused(points).all(axis=1)
    if power <= 0 or not known.any():
        return None
    model = CostModel(space, points[known], seconds[known], _COUNT_POWER)
    return lambda asked: power * model.log_seconds(asked)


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
