"""A study's trials as the history that the tuner learns from."""

import sys
from collections.abc import Mapping, Sequence

import numpy as np
from optuna import Study
from optuna.pruners import WilcoxonPruner
from optuna.trial import TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.sampler.layout import Layout
from dmpsorh_tune.sampler.optuna_private import all_trials
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.history import NO_LOSS, NO_PARTICLE, UNCHECKED, History
from dmpsorh_tune.tuning.space import Space, is_unused


def history_of(trials: TrialCache, points: Floats, *, paired_steps: bool) -> History:
    """Return the history of the trials, which lie at `points`, with nothing pending.

    In a study that prunes, a running trial counts as if it had been stopped now. The best ones run
    longest, and would otherwise be the last to be learnt from. `paired_steps` says that steps are
    problem instances rather than stages of training.
    """
    losses, rows = trials.losses(), list(range(len(trials.finished)))
    curves: Sequence[Mapping[int, float]] = []
    if losses.shape[1] == 1 and paired_steps:
        losses = _with_paired_estimates(losses, trials.curves)
    elif losses.shape[1] == 1 and TrialState.PRUNED in trials.states:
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
    """Give each trial that skipped instances the best loss plus its deficit on the others.

    Such a trial was pruned, or returned its mean so far as Optuna's example does. That mean says
    more about which instances came first than about the setting.
    """
    n_instances, finite = np.array(list(map(len, curves))), np.isfinite(losses[:, 0])
    is_whole = finite & (n_instances == n_instances[finite].max(initial=0))
    if is_whole.any():
        best = int(np.where(is_whole, losses[:, 0], np.inf).argmin())
        for row in np.flatnonzero(~is_whole).tolist():
            if shared := sorted(curves[row].keys() & curves[best].keys()):
                deficit = sum(curves[row][step] - curves[best][step] for step in shared)
                losses[row] = losses[best] + max(deficit / len(shared), 0)
    return losses


class Observations:
    """The finished trials of a study that asked for a parameter, one row each."""

    def __init__(self, study: Study) -> None:
        finished = [trial for trial in all_trials(study) if trial.state.is_finished()]
        cache = TrialCache(study.directions)
        cache.update(finished, without=sys.maxsize)
        layout = Layout(cache, {}, set())
        history = history_of(cache, layout.points, paired_steps=has_paired_steps(study))
        self.space, self.points = Space(layout.axes), history.points
        self.trials = [finished[i] for i in np.flatnonzero(~is_unused(layout.points).all(axis=1))]
        #: One column per objective. A pruned trial has an estimate, and a failed one has NaN.
        self.losses = history.estimates


def has_paired_steps(study: Study) -> bool:
    """Tell whether the steps that trials report are problem instances, not stages of training."""
    return isinstance(study.pruner, WilcoxonPruner)
