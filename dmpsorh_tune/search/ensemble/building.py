"""From a search's candidates to a fitted ensemble."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.ensemble.averaging import Rule
from dmpsorh_tune.search.ensemble.estimator import Ensemble, adopt
from dmpsorh_tune.search.ensemble.picking import Pick
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.sklearn_private import n_samples

_MAX_MODELS = 24  # an eighth of the fits of 40 candidates on 5 folds
# A model of all the rows is the better one, and those of folds add variety. It counts as 4 of them.
_REFIT_SHARE = 4


@dataclass(frozen=True)
class Member:
    """One model of an ensemble. `fold` is None for one that is fitted on all the rows."""

    #: Those of its candidate.
    number: int
    family: int
    params: Params
    fold: int | None
    weight: float
    model: Any = None


def max_models(ensemble: bool | int) -> int:
    """Return the limit that the argument ``ensemble`` stands for."""
    return int(ensemble) if is_integer(ensemble) else _MAX_MODELS


def assemble(workload: Workload, rule: Rule | None, members: Sequence[Member]) -> Ensemble:
    """Return the ensemble of some fitted members.

    A clone of it has those of all the rows. They take the weight of their candidates' other models.
    """
    whole = {member.number: member for member in reversed(members) if member.fold is None}
    kept = [m for m in members if m.fold is None or m.number not in whole]
    others = [m for m in members if m.fold is not None]
    weights = [
        member.weight + sum(m.weight for m in others if whole.get(m.number) is member)
        for member in kept
    ]
    ensemble = Ensemble([configured(workload.estimator, m.params) for m in kept], weights)
    ensemble.params_ = [dict(member.params) for member in members]
    adopt(ensemble, [m.model for m in members], [m.weight for m in members], rule)
    return ensemble


def warn_of_failed_member(params: Params) -> None:
    """Say that an ensemble lacks a model that was picked."""
    message = f"The ensemble leaves out a model with {params}, whose fit failed this time."
    warnings.warn(message, UserWarning, stacklevel=2)


def _fold_models_help(workload: Workload) -> bool:
    """Tell whether models of folds make good members.

    They do not if all lack some rows, as the newest of a time series, or if they need other input.
    """
    seen = np.zeros(n_samples(workload.X), dtype=bool)
    for fold in workload.folds:
        seen[fold.train] = True
    return bool(seen.all()) and not get_tags(workload.estimator).input_tags.pairwise


def plan_members(workload: Workload, picks: Sequence[Pick], limit: int) -> list[Member]:
    """Return for each pick a model of all the rows, and within the limit some of folds."""
    n_folds = len(workload.folds)
    n_fold_models = min(limit - len(picks), n_folds * len(picks))
    folds_of: list[list[int]] = [[] for _ in picks]
    for turn in range(n_fold_models if len(picks) > 1 and _fold_models_help(workload) else 0):
        # The pick with the most weight for each of its models gets a fold that it lacks.
        unfilled = [index for index, folds in enumerate(folds_of) if len(folds) < n_folds]
        index = max(unfilled, key=lambda i: picks[i].times / (1 + len(folds_of[i])))
        in_turn = ((turn + step) % n_folds for step in range(n_folds))
        folds_of[index].append(next(fold for fold in in_turn if fold not in folds_of[index]))
    members = []
    for (candidate, times), folds in zip(picks, folds_of, strict=True):
        sound = [fold for fold in folds if not candidate.fits[fold].error]
        unit = times / (_REFIT_SHARE + len(sound))
        weight = _REFIT_SHARE * unit
        member = Member(candidate.number, candidate.family, candidate.setting, None, weight)
        members.append(member)
        members += [replace(member, fold=fold, weight=unit) for fold in sound]
    return members
