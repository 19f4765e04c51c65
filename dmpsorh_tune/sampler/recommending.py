"""Choosing a study's trial by a model of its scores, and not by the luckiest one."""

import copy

import numpy as np
from optuna import Study
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune._pickles import public
from dmpsorh_tune.sampler.optuna_private import is_feasible
from dmpsorh_tune.sampler.outcomes import Observations
from dmpsorh_tune.tuning.model import likeliest_best, single_threaded


@public
def recommend(study: Study) -> FrozenTrial:
    """Return the complete, feasible trial whose setting is likeliest to be really the best.

    With noisy scores, ``study.best_trial`` is the luckiest trial as much as the best. This judges
    each setting by the scores of those near it too, pruned trials included. Where the scores show
    no noise, it returns ``study.best_trial``. The study may come from any sampler, and is not
    changed.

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
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    eligible = {trial.number: trial for trial in complete if is_feasible(trial)}
    if not eligible:
        lack = "keeps to its constraints" if complete else "is complete"
        raise ValueError(f"No trial of this study {lack}. Run more trials first.")

    choose = max if study.direction == StudyDirection.MAXIMIZE else min
    best = choose(eligible.values(), key=lambda trial: trial.values[0])
    seen = Observations(study)
    rows, varying = np.flatnonzero(np.isfinite(seen.losses)), seen.space.varying
    allowed = np.array([seen.trials[row].number in eligible for row in rows])
    if np.isfinite(best.values[0]) and allowed.any():
        points, unordered = seen.points[rows][:, varying], seen.space.box.unordered[varying]
        with single_threaded():
            found = likeliest_best(points, seen.losses[rows, 0], unordered, allowed)
        best = best if found is None else seen.trials[rows[found]]
    return copy.deepcopy(best)
