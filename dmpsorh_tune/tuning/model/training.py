"""Which Gaussian processes a history gives, and what each of them learns from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from dmpsorh_tune._common import Bools, Floats, Ints
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.model.gaussian_process import GaussianProcess
from dmpsorh_tune.tuning.model.likelihood import fit_hyperparameters
from dmpsorh_tune.tuning.model.priors import GLOBAL, Prior
from dmpsorh_tune.tuning.model.targets import (
    KNEE,
    constraint_targets,
    loss_targets,
    target_variances,
)
from dmpsorh_tune.tuning.space import Space

# The models learn from at most this many evaluations, which bounds the time of a proposal.
_MAX_POINTS = 200
# To save time, hyperparameters are fitted again only when the history has grown by this share.
_REFIT_GROWTH = 0.1
# With several objectives, this share of the losses keeps linear differences (a guess). It is more
# than for one, since a Pareto front runs through most of each objective's range.
_FRONT_KNEE = 0.75


@dataclass(frozen=True)
class Limit:
    """A quantity that must not exceed `level`."""

    model: GaussianProcess
    level: float

    def log_chance(self, points: Floats) -> Floats:
        """Return the logarithm of the chance that each point keeps to it."""
        mean, deviation = self.model.predict(points)
        result: Floats = special.log_ndtr((self.level - mean) / deviation)
        return result

    def typical_chance(self) -> float:
        """Return the mean chance that the others gave to each evaluation that kept to it."""
        mean, deviation = self.model.leave_one_out()
        chances = special.ndtr((self.level - mean) / deviation)[self.model.targets < self.level]
        return float(chances.mean()) if len(chances) else 0.0


@dataclass(frozen=True)
class Models:
    """The models of one history, on the space's varying dimensions."""

    objectives: list[GaussianProcess]
    constraints: list[Limit]
    #: Whether an evaluation is not lost, and the typical chance of that. None if none was lost.
    survival: tuple[Limit, float] | None
    #: The feasible results so far, on the objectives' scales.
    reached: Floats
    reached_at: Floats
    pending: Floats


@dataclass(frozen=True)
class _Outcome:
    """One thing to model: its targets at the points where it is `known`, and any limit on it."""

    known: Bools
    targets: Floats
    limit: float = 0.0
    #: What is known of each target's noise, beyond that which the model learns.
    variances: Floats | None = None


class _Sample:
    """The evaluations of a history that the models learn from."""

    def __init__(self, space: Space, history: History) -> None:
        self.rows = _training_rows(history)
        self.points = history.points[self.rows][:, space.varying]
        self.outcomes = _outcomes(history, self.rows)

    def data(self, index: int) -> tuple[Floats, Floats]:
        """Return the points and the targets of one outcome."""
        outcome = self.outcomes[index]
        return self.points[outcome.known], outcome.targets


def fit_models(space: Space, history: History, objective_prior: Prior) -> Models:
    """Model each objective, each constraint, and whether an evaluation is lost.

    A failure is not given a bad loss, which would spoil a good region if it came by chance.
    """
    unordered = space.box.unordered[space.varying]
    pending = history.recent_pending[:, space.varying]
    # Hyperparameters come from an earlier history, so most proposals find them remembered.
    earlier = history.first(_last_refit(len(history)))
    now = _Sample(space, history)
    then = now if earlier is history else _Sample(space, earlier)
    failed = history.failed[now.rows]

    n = history.losses.shape[1]

    def model(index: int) -> GaussianProcess:
        prior = objective_prior if index < n else GLOBAL
        hyperparameters = fit_hyperparameters(
            *then.data(index), unordered, then.outcomes[index].variances, prior
        )
        # Like a running evaluation, a failed one leaves nothing to explore where it was.
        visited = np.vstack([now.points[failed & ~now.outcomes[index].known], pending])
        variances = now.outcomes[index].variances
        return GaussianProcess(
            *now.data(index), visited, unordered, hyperparameters, variances, prior
        )

    *constraints, losing = (
        Limit(model(index), outcome.limit) if outcome.known.any() else None
        for index, outcome in enumerate(now.outcomes[n:], n)
    )
    # A stopped evaluation is no result, however good it looked, unless there is nothing else.
    counts = history.complete if history.complete.any() else ~history.failed
    feasible = (counts & (history.violations == 0))[now.rows][~failed]
    return Models(
        objectives=[model(index) for index in range(n)],
        constraints=[limit for limit in constraints if limit],
        survival=(losing, losing.typical_chance()) if losing else None,
        reached=np.column_stack([outcome.targets[feasible] for outcome in now.outcomes[:n]]),
        reached_at=now.points[~failed][feasible],
        pending=pending,
    )


def _outcomes(history: History, rows: Ints) -> list[_Outcome]:
    """Return the objectives, the constraints, and last whether each evaluation was lost."""
    sound, lost = ~history.failed[rows], history.lost[rows]
    losses = history.estimates[rows][sound].T
    knee = KNEE if len(losses) == 1 else _FRONT_KNEE
    outcomes = [_Outcome(sound, loss_targets(column, knee)) for column in losses]
    if history.errors is not None:
        variances = target_variances(losses[0], history.errors[rows][sound], outcomes[0].targets)
        outcomes[0] = replace(outcomes[0], variances=variances)
    losing = np.where(lost, 1.0, -1.0) if lost.any() else np.full(len(rows), np.nan)
    for values in [*history.constraints[rows].T, losing]:
        known = ~np.isnan(values)
        outcomes.append(_Outcome(known, *constraint_targets(values[known])))
    return outcomes


def _training_rows(history: History) -> Ints:
    """Return all rows, or in a long study the best, the latest and an even spread."""
    n = len(history)
    if n <= _MAX_POINTS:
        return np.arange(n)
    quarter = _MAX_POINTS // 4
    best = history.ranking(np.random.default_rng(n))[: 2 * quarter]
    spread = np.linspace(0, n - quarter - 1, quarter).astype(np.intp)
    return np.unique(np.concatenate([best, spread, np.arange(n - quarter, n)]))


def _last_refit(n: int) -> int:
    """Return the last size, up to `n`, of those that are each a tenth above the one before."""
    size = 1
    while (following := size + max(1, int(size * _REFIT_GROWTH))) <= n:
        size = following
    return size
