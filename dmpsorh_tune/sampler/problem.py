"""Turning a table of trials into the space and the history that the tuner works on."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.sampler.parameter_values import axis_for, position_of
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import UNUSED, Space, is_unused, learn_structure

Params = Mapping[str, Any]


def observe(
    table: TrialCache,
    wanted: Mapping[str, BaseDistribution],
    fixed: Params,
    *,
    proposed: Mapping[int, Params],
    paired_steps: bool,
) -> tuple[Space, History]:
    """Return the problem of choosing the `wanted` parameters, given the `fixed` ones.

    `proposed` holds, by trial number, values that running trials have not asked for yet.
    `paired_steps` says that steps are problem instances rather than stages of training.
    """
    names = sorted({*table.columns, *wanted})
    axes = {
        name: axis_for(wanted[name] if name in wanted else table.columns[name].distribution())
        for name in names
    }
    n = len(table.finished)
    points = np.full((n + len(table.running), len(names)), UNUSED)
    for index, name in enumerate(names):
        if column := table.columns.get(name):
            points[np.array(column.rows), index] = column.positions(axes[name])

    states = np.array(table.states)
    pruned = states == TrialState.PRUNED
    whole = np.zeros(len(points), dtype=bool)
    whole[:n] = states == TrialState.COMPLETE
    whole[[row for row in np.flatnonzero(pruned) if table.curves[row]]] = True
    structure = learn_structure(points, whole, list(axes.values()), _depths(table, names))

    held = {name: position_of(fixed[name], axes[name]) for name in names if name in fixed}
    for index in structure.retired:
        if names[index] not in held and len(wanted) > 1:
            # The same everywhere, so that varying it cannot look like trying something new.
            held[names[index]] = points[:, index] = 0.5
    space = Space(axes, structure.conditions, held)

    for row, trial in enumerate(table.running, n):
        for name, value in proposed.get(trial.number, {}).items():
            if name in axes and name not in trial.params:
                points[row, names.index(name)] = position_of(value, axes[name])
    pending = space.mask(points[n:])

    losses = table.losses()
    curves = table.curves if pruned.any() and losses.shape[1] == 1 else []
    if paired_steps and curves:
        losses, curves = _with_paired_estimates(losses, curves), []
    # A trial that ended before it asked for anything says nothing about any setting.
    rows = np.flatnonzero(~is_unused(points[:n]).all(axis=1))
    history = History(
        points=points[rows],
        losses=losses[rows],
        constraints=table.constraints()[rows],
        particles=np.array(table.particles)[rows],
        pending=pending[~is_unused(pending).all(axis=1)],
        curves=[curves[row] for row in rows] if curves else (),
    )
    return space, history


def _depths(table: TrialCache, names: Sequence[str]) -> list[int]:
    """Return how many parameters came before each, in the first trial that asked for it."""
    depths = []
    for name in names:
        row = table.columns[name].rows[0] if name in table.columns else None
        if row is None or row >= len(table.finished):
            depths.append(len(names))
        else:
            depths.append(list(table.finished[row].params).index(name))
    return depths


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
