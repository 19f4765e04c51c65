"""A study's finished trials as the history that the tuner learns from."""

from collections.abc import Mapping, Sequence

import numpy as np
from optuna.trial import TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import is_unused


def history_of(trials: TrialCache, points: Floats, *, paired_steps: bool) -> History:
    """Return the history of the finished trials, which lie at `points`, with nothing pending.

    `paired_steps` says that steps are problem instances rather than stages of training.
    """
    losses = trials.losses()
    curves: Sequence[Mapping[int, float]] = []
    if TrialState.PRUNED in trials.states and losses.shape[1] == 1:
        if paired_steps:
            losses = _with_paired_estimates(losses, trials.curves)
        else:
            curves = trials.outlooks()
    # A trial that ended before it asked for anything says nothing about any setting.
    rows = np.flatnonzero(~is_unused(points).all(axis=1))
    return History(
        points=points[rows],
        losses=losses[rows],
        constraints=trials.constraints()[rows],
        particles=np.array(trials.particles)[rows],
        pending=points[:0],
        curves=[curves[row] for row in rows.tolist()] if curves else (),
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
