"""Learning which parameters depend on which, from the evaluations that did and did not use them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.space.axes import Axis, ChoiceAxis
from dmpsorh_tune.tuning.space.cube import Condition, is_unused

# A parameter that no condition explains, and that this many complete evaluations in a row lacked,
# is taken to have left the objective. The number is a guess.
_RETIRED_AFTER = 5


@dataclass(frozen=True)
class Structure:
    """The conditions, parents first, and the parameters that are no longer asked for."""

    conditions: list[Condition]
    retired: list[int]


def learn_structure(
    points: Floats,
    whole: Bools,
    complete: Bools,
    axes: Sequence[Axis],
    asked_before: Callable[[int], list[int]],
) -> Structure:
    """Guess why some points lack some parameters.

    Only `whole` evaluations, which ran far enough to ask for all that they need, count as lacking
    one.
    `asked_before` gives the parameters that came before one when it was first asked for. The guess
    only tells the model which differences between settings to ignore. A proposal has a value for
    every parameter, and the first evaluation to contradict the guess replaces it.
    """
    used = ~is_unused(points)
    lacking = ~used & whole[:, None]
    sometimes = np.flatnonzero(lacking.any(axis=0) & used.any(axis=0)).tolist()
    families: dict[bytes, list[int]] = {}
    first_rows = used.argmax(axis=0) if sometimes else []
    for index in sorted(sometimes, key=lambda i: (first_rows[i], len(asked_before(i)))):
        families.setdefault(used[whole, index].tobytes(), []).append(index)

    structure = Structure([], [])
    for children in families.values():
        first = children[0]
        with_child, without = points[used[:, first]], points[lacking[:, first]]
        # Few values explain by chance less easily than many.
        parents = sorted(asked_before(first), key=lambda p: axes[p].size)
        if conditions := _all_of(children, parents, axes, with_child, without) or _any_of(
            children, parents, axes, with_child, without
        ):
            structure.conditions.extend(conditions)
        elif complete[np.flatnonzero(used[:, first])[-1] + 1 :].sum() >= _RETIRED_AFTER:
            structure.retired.extend(children)
    return structure


def _all_of(
    children: list[int],
    parents: list[int],
    axes: Sequence[Axis],
    with_child: Floats,
    without: Floats,
) -> list[Condition]:
    """Return one condition that rules out all of `without`, or else several on discrete parents."""
    partial = []
    for parent in parents:
        if is_unused(with_child[:, parent]).any():
            continue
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


def _any_of(
    children: list[int],
    parents: list[int],
    axes: Sequence[Axis],
    with_child: Floats,
    without: Floats,
) -> list[Condition]:
    """Return a condition like "either flag is set": the opposite of those for being absent."""
    discrete = [p for p in parents if np.isfinite(float(axes[p].size))]
    result = None
    for absent in _all_of(children, discrete, axes, without, with_child):
        result = replace(absent, allowed=~absent.allowed, otherwise=result)
    return [result] if result and result.holds(with_child).all() else []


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
