"""Choosing a study's trial by a model of its scores, and not by the luckiest one."""

import copy

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune._pickles import public
from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.sampler.layout import Layout
from dmpsorh_tune.sampler.pruning.finished import is_feasible
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.model import likeliest_best, single_threaded
from dmpsorh_tune.tuning.space import Space


@public
def recommend(study: Study) -> FrozenTrial:
    """Return the complete, feasible trial whose setting is likeliest to be really the best.

    With noisy scores, ``study.best_trial`` is the luckiest trial as much as the best. This judges
    each setting by the scores of those near it too. Where the scores show no noise, it returns
    ``study.best_trial``. The study may come from any sampler, and is not changed.

    Parameters
    ----------
    study : optuna.Study
        A study with one objective.

    Returns
    -------
    optuna.trial.FrozenTrial

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    >>> study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=20)
    >>> recommend(study).number == study.best_trial.number
    True
    """
    if not hasattr(study, "directions"):
        raise TypeError(f"recommend takes an optuna.Study, got {study!r}.")
    if len(study.directions) > 1:
        raise ValueError(
            f"recommend needs one objective, and this study has {len(study.directions)}. "
            "Choose among study.best_trials."
        )
    complete = [t for t in optuna_private.all_trials(study) if t.state is TrialState.COMPLETE]
    feasible = np.array([is_feasible(trial) for trial in complete], dtype=bool)
    if not feasible.any():
        lack = "keeps to its constraints" if complete else "is complete"
        raise ValueError(f"No trial of this study {lack}. Run more trials first.")

    cache = TrialCache(study.directions)
    cache.update(complete, without=complete[-1].number + 1)
    losses, layout = cache.losses()[:, 0], Layout(cache, {}, set())
    best = np.flatnonzero(feasible)[losses[feasible].argmin()]
    if np.isfinite(losses[best]) and layout.axes:
        rows, space = np.flatnonzero(np.isfinite(losses)), Space(layout.axes)
        points, unordered = (
            layout.points[rows][:, space.varying],
            space.box.unordered[space.varying],
        )
        with single_threaded():
            found = likeliest_best(points, losses[rows], unordered, feasible[rows])
        best = best if found is None else rows[found]
    return copy.deepcopy(complete[int(best)])
