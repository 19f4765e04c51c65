"""From a search's candidates to a fitted ensemble."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.search.any_estimator import configured, nesting_of
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.ensemble.averaging import Rule
from dmpsorh_tune.search.ensemble.estimator import Ensemble, adopt
from dmpsorh_tune.search.ensemble.picking import Choice, Pick
from dmpsorh_tune.search.fitting import PredictTime, Workload, time_predict
from dmpsorh_tune.search.sklearn_private import n_samples

# The most models that ensemble=True fits. It is a guess, and comes to an eighth of the fits of a
# search of 40 candidates on 5 folds.
_MAX_MODELS = 24
# A candidate's model of all the rows weighs as much as this many of its models of single folds. It
# is the better model, and the others only add variety. The number is a guess.
_REFIT_SHARE = 4
# Other seeds are counted from here, far from any that a user is likely to have set.
_OTHER_SEEDS_FROM = 1_000_003


@dataclass(frozen=True)
class Member:
    """One model of an ensemble. `fold` is None for one that is fitted on all the rows."""

    #: The number and the family of its candidate.
    number: int
    family: int
    params: Params
    fold: int | None
    weight: float
    model: Any = None


class FittedEnsemble(NamedTuple):
    """An ensemble, what it is made of, and its time to predict if that could be measured."""

    estimator: Ensemble
    members: list[Member]
    predict_time: PredictTime | None


def max_models(ensemble: bool | int) -> int:
    """Return the limit that the argument ``ensemble`` stands for."""
    return int(ensemble) if is_integer(ensemble) else _MAX_MODELS


def assemble(workload: Workload, choice: Choice, fitted: Sequence[Member]) -> FittedEnsemble:
    """Return the ensemble of the members that were fitted. The first is the winner.

    Each pick's weight is shared among its models. The lightest are left out until the ensemble's
    own ``predict`` keeps any ``predict_time_limit``.
    """
    times, members = {c.number: times for c, times in choice.picks}, []
    for member in fitted:
        total = sum(other.weight for other in fitted if other.number == member.number)
        members.append(replace(member, weight=times[member.number] * member.weight / total))
    limit = workload.predict_time_limit
    while True:
        estimator, measured = _average(workload, choice.rule, members), None
        with suppress(Exception):  # the user's own call of predict will show the error
            measured = time_predict(workload, estimator)
        if not (limit and measured and measured.per_row > limit and members[1:]):
            return FittedEnsemble(estimator, members, measured)
        n_others = int((len(members) - 1) * limit / measured.per_row)
        members[1:] = sorted(members[1:], key=lambda member: -member.weight)[:n_others]


def _average(workload: Workload, rule: Rule | None, members: Sequence[Member]) -> Ensemble:
    """Return the ensemble of some fitted members.

    A clone cannot be fitted on the search's folds. So the ensemble's parameters list the models of
    all the rows, each of which takes over the weight of its candidate's models of folds.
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


def reseeded(workload: Workload, params: Params, count: int) -> Params:
    """Return a setting with a new random seed for the model, a different one for each `count`."""
    _, model, prefix = nesting_of(configured(workload.estimator, params), workload.estimator)
    names = {"random_state", "random_seed"} & model.get_params().keys()
    return params | {prefix + name: _OTHER_SEEDS_FROM + count for name in names}


def plan_members(workload: Workload, picks: Sequence[Pick], limit: int) -> list[Member]:
    """Return the members to fit: a model of all the rows for each pick, and more up to `limit`.

    Under a time budget the further ones repeat boosters, forests and networks with other seeds, and
    the picks with the most weight come first. Otherwise they are models of single folds.
    """
    if workload.is_timed:
        picks = [picks[0], *sorted(picks[1:], key=lambda pick: -pick.times)]
        in_steps = [pick for pick in picks if pick.candidate.finds_steps or pick.candidate.fixed]
        repeated = [*picks, *in_steps * limit][:limit]
        return [Member(c.number, c.family, c.setting, None, times) for c, times in repeated]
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
