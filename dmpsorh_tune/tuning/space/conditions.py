"""Learning which parameters depend on which, from the evaluations that did and did not use them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.space.axes import Axis, ChoiceAxis
from dmpsorh_tune.tuning.space.cube import Condition, is_unused

# A parameter that no condition explains, and that this many evaluations in a row lacked, is taken
# to have left the objective.
_RETIRED_AFTER = 5


@dataclass(frozen=True)
class Structure:
    """The conditions, parents first, and the parameters that are no longer asked for."""

    conditions: list[Condition]
    retired: list[int]


def learn_structure(
    points: Floats, whole: Bools, axes: Sequence[Axis], depths: Sequence[int]
) -> Structure:
    """Explain why some points lack some parameters.

    Only `whole` evaluations count as lacking one: the others may have ended before asking for it.
    `depths` orders the parameters as they are asked for, and a parent comes before its children.
    A wrong guess costs little, because a proposal has a value for every parameter: the first
    evaluation to contradict it replaces it.
    """
    used = ~is_unused(points)
    lacking = ~used & whole[:, None]
    families: dict[bytes, list[int]] = {}
    for index in sorted(np.flatnonzero(lacking.any(axis=0)).tolist(), key=depths.__getitem__):
        families.setdefault(used[whole, index].tobytes(), []).append(index)

    structure = Structure([], [])
    for children in families.values():
        first = children[0]
        with_child, without = points[used[:, first]], points[lacking[:, first]]
        if len(with_child) == 0:
            continue
        always_there = np.flatnonzero(~is_unused(with_child).any(axis=0)).tolist()
        parents = [p for p in always_there if depths[p] < depths[first]]
        # Few values explain by chance less easily than many.
        parents.sort(key=lambda p: (axes[p].size, depths[p]))
        if conditions := _explain(children, parents, axes, with_child, without):
            structure.conditions.extend(conditions)
        elif lacking[whole, first][-_RETIRED_AFTER:].sum() == _RETIRED_AFTER:
            structure.retired.extend(children)
    return structure


def _explain(
    children: list[int],
    parents: list[int],
    axes: Sequence[Axis],
    with_child: Floats,
    without: Floats,
) -> list[Condition]:
    """Return one condition that rules out all of `without`, or else several on discrete parents."""
    partial = []
    for parent in parents:
        axis = axes[parent]
        rule = _among_choices if isinstance(axis, ChoiceAxis) else _within_span
        edges, allowed = rule(axis, with_child[:, parent], without[:, parent])
        condition = Condition(children, parent, edges, allowed)
        holds = condition.holds(without)
        if not holds.any():
            return [condition]
        if np.isfinite(float(axis.size)):
            partial.append((condition, holds))

    chosen, unexplained = [], np.ones(len(without), dtype=bool)
    while unexplained.any():
        left = [np.count_nonzero(unexplained & holds) for _, holds in partial]
        if not left or min(left) == unexplained.sum():
            return []
        condition, holds = partial[int(np.argmin(left))]
        chosen.append(condition)
        unexplained &= holds
    return chosen


def _among_choices(axis: Axis, present: Floats, _: Floats) -> tuple[Floats, Bools]:
    size = int(axis.size)
    edges, allowed = np.arange(1, size) / size, np.zeros(size, dtype=bool)
    allowed[edges.searchsorted(present)] = True
    return edges, allowed


def _within_span(_: Axis, present: Floats, absent: Floats) -> tuple[Floats, Bools]:
    low, high = present.min(), present.max()
    below = absent.max(where=absent < low, initial=-np.inf)
    above = absent.min(where=absent > high, initial=np.inf)
    return np.array([below + low, high + above]) / 2, np.array([False, True, False])
