"""A study's trials as the history that the tuner learns from."""

from collections.abc import Mapping, Sequence

import numpy as np
from optuna.trial import TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.history import NO_LOSS, NO_PARTICLE, UNCHECKED, History
from dmpsorh_tune.tuning.space import is_unused


def history_of(trials: TrialCache, points: Floats, *, paired_steps: bool) -> History:
    """Return the history of the trials, which lie at `points`, with nothing pending.

    In a study that prunes, a running trial counts as if it had been stopped now. The best ones run
    longest, and would otherwise be the last to be learnt from. `paired_steps` says that steps are
    problem instances rather than stages of training.
    """
    losses, rows = trials.losses(), list(range(len(trials.finished)))
    curves: Sequence[Mapping[int, float]] = []
    if TrialState.PRUNED in trials.states and losses.shape[1] == 1:
        if paired_steps:
            losses = _with_paired_estimates(losses, trials.curves)
        else:
            under_way = trials.under_way()
            curves, rows = trials.outlooks(under_way.values()), [*rows, *under_way]

    def padded(values: Floats, filling: float) -> Floats:
        return np.vstack([values, np.full((len(rows) - len(values), values.shape[1]), filling)])

    particles = [*trials.particles, *[NO_PARTICLE] * (len(rows) - len(trials.particles))]
    # A trial that ended before it asked for anything says nothing about any setting.
    kept = np.flatnonzero(~is_unused(points[rows]).all(axis=1))
    return History(
        points=points[rows][kept],
        losses=padded(losses, NO_LOSS)[kept],
        constraints=padded(trials.constraints(), UNCHECKED)[kept],
        particles=np.array(particles, dtype=np.intp)[kept],
        pending=points[:0],
        curves=[curves[row] for row in kept.tolist()] if curves else (),
        given=np.flatnonzero(np.isin(kept, np.flatnonzero(trials.enqueued))).tolist(),
        n_under_way=int(np.count_nonzero(kept >= len(trials.finished))),
    )


def _with_paired_estimates(losses: Floats, curves: Sequence[Mapping[int, float]]) -> Floats:
    """Give each pruned trial the best loss plus its mean deficit on the instances they share."""
    finite = np.flatnonzero(np.isfinite(losses[:, 0]))
    if len(finite):
        best = int(finite[losses[finite, 0].argmin()])
        for row in np.flatnonzero(np.isnan(losses[:, 0])).tolist():
            if shared := sorted(curves[row].keys() & curves[best].keys()):
                deficit = sum(curves[row][step] - curves[best][step] for step in shared)
                losses[row] = losses[best] + max(deficit / len(shared), 0)
    return losses
