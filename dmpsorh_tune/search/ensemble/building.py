"""From a search's candidates to a fitted ensemble."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Candidate, Fit, Params
from dmpsorh_tune.search.ensemble.estimator import Ensemble, adopt
from dmpsorh_tune.search.ensemble.picking import Choice, Pick, Picker
from dmpsorh_tune.search.fitting import Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.workers import Pool

_N_PICKS = 12  # 25 chose no better
_MAX_MODELS = 24  # an eighth of the fits of 40 candidates on 5 folds
# A model of all the rows is the better one, and those of folds add variety. It counts as 4 of them.
_REFIT_SHARE = 4


@dataclass(frozen=True)
class Member:
    """One model of an ensemble. `fold` is None for one that is fitted on all the rows."""

    number: int
    params: Params
    fold: int | None
    weight: float
    model: Any = None
    #: About how long it takes to predict a fold's test rows.
    predict_seconds: float = 1.0


class FinalModels(NamedTuple):
    """The winner's refit, and any ensemble."""

    refit: Fit
    ensemble: Ensemble | None = None
    #: The rows of the refit, if there was no time for all.
    n_rows: int | None = None


def max_models(ensemble: bool | int) -> int:
    """Return the limit that the argument ``ensemble`` stands for."""
    return int(ensemble) if is_integer(ensemble) else _MAX_MODELS


def build(
    picker: Picker,
    pool: Pool,
    candidates: Sequence[Candidate],
    winner: Candidate,
    refitted: Any,
    limit: int,
) -> Ensemble:
    """Return an ensemble of at most `limit` models. The first is the `refitted` winner."""
    ranked = picker.ranked(candidates, winner)
    if min(limit, len(ranked)) > 1:
        _restore_predictions(pool, ranked, picker.sound_folds(winner))
    choice = picker.choose(ranked, refitted, min(_N_PICKS, limit))
    first, *others = _members(picker.workload, choice.picks, limit)
    fits = pool.run_all([Task(m.number, m.params, m.fold, is_final=True) for m in others])
    members = [replace(first, model=refitted)]
    for member, fit in zip(others, fits, strict=True):
        if fit and fit.model is not None:
            members.append(replace(member, model=fit.model))
        else:
            warn_of_failed_member(member.params)
    return assemble(picker.workload, choice, members)


def assemble(workload: Workload, choice: Choice, members: Sequence[Member]) -> Ensemble:
    """Return the ensemble of some fitted members."""
    settings = [configured(workload.estimator, pick.candidate.setting) for pick in choice.picks]
    ensemble = Ensemble(settings, [pick.times for pick in choice.picks])
    ensemble.params_ = [dict(member.params) for member in members]
    adopt(ensemble, [m.model for m in members], [m.weight for m in members], choice.rule)
    seconds = [member.predict_seconds for member in members]
    ensemble._slowdown = sum(seconds) / seconds[0]
    return ensemble


def warn_of_failed_member(params: Params) -> None:
    """Say that an ensemble lacks a model that was picked."""
    message = f"The ensemble leaves out a model with {params}, whose fit failed this time."
    warnings.warn(message, UserWarning, stacklevel=2)


def fold_models_help(workload: Workload) -> bool:
    """Tell whether models of folds make good members.

    They do not if all lack some rows, as the newest of a time series, or if they need other input.
    """
    seen = np.zeros(n_samples(workload.X), dtype=bool)
    for fold in workload.folds:
        seen[fold.train] = True
    return bool(seen.all()) and not get_tags(workload.estimator).input_tags.pairwise


def _restore_predictions(pool: Pool, ranked: Sequence[Candidate], folds: list[int]) -> None:
    """Fit again the folds whose held-out predictions a checkpoint lacks."""
    lacking = [(c, fold) for c in ranked for fold in folds if c.fits[fold].predictions is None]
    fits = pool.run_all([Task.of_fold(c, fold) for c, fold in lacking])
    for (candidate, fold), fit in zip(lacking, fits, strict=True):
        if fit:
            candidate.fits[fold] = replace(candidate.fits[fold], predictions=fit.predictions)


def _members(workload: Workload, picks: Sequence[Pick], limit: int) -> list[Member]:
    """Return for each pick a model of all the rows, and within the limit some of folds."""
    n_folds = len(workload.folds)
    n_fold_models = min(limit - len(picks), n_folds * len(picks))
    folds_of: list[list[int]] = [[] for _ in picks]
    for turn in range(n_fold_models if len(picks) > 1 and fold_models_help(workload) else 0):
        # The pick with the most weight for each of its models gets a fold that it lacks.
        unfilled = [index for index, folds in enumerate(folds_of) if len(folds) < n_folds]
        index = max(unfilled, key=lambda i: picks[i].times / (1 + len(folds_of[i])))
        in_turn = ((turn + step) % n_folds for step in range(n_folds))
        folds_of[index].append(next(fold for fold in in_turn if fold not in folds_of[index]))
    members = []
    for (candidate, times), folds in zip(picks, folds_of, strict=True):
        sound = [fold for fold in folds if not candidate.fits[fold].error]
        unit = times / (_REFIT_SHARE + len(sound))
        member = Member(candidate.number, candidate.setting, None, _REFIT_SHARE * unit)
        members.append(member := replace(member, predict_seconds=candidate.predict_seconds))
        members += [replace(member, fold=fold, weight=unit) for fold in sound]
    return members
