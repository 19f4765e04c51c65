"""A dict of ranges, or a list of such alternatives, as one space."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import AS_GIVEN, Params
from dmpsorh_tune.search.space.checking import read_alternative
from dmpsorh_tune.tuning.space import (
    UNUSED,
    Axis,
    Categorical,
    ChoiceAxis,
    Condition,
    RangeAxis,
    Space,
    check_parameter_count,
)

_MAX_VARIED = 8


class Alternatives:
    """The first coordinate picks an alternative, and each has its own coordinates after that."""

    def __init__(
        self, estimator: Any, param_distributions: Any, seed: int, *, is_default: bool = False
    ) -> None:
        self.estimator, self.is_default = estimator, is_default
        self._entries = _as_dicts(param_distributions)
        check_parameter_count(len(set().union(*self._entries)))
        read = [read_alternative(estimator, entries, seed) for entries in self._entries]
        self.axes = [axes for axes, _ in read]
        self._parameters = [parameters for _, parameters in read]

        n = len(read)
        merged: dict[str, Axis] = {"": ChoiceAxis(Categorical([str(i) for i in range(n)]))}
        self._columns = []
        for index, axes in enumerate(self.axes):
            self._columns.append(list(range(len(merged), len(merged) + len(axes))))
            merged |= {f"{index} {name}": axis for name, axis in axes.items()}
        conditions = [
            Condition(columns, 0, np.arange(1, n) / n, np.arange(n) == index)
            for index, columns in enumerate(self._columns)
            if columns and n > 1
        ]
        self.space = Space(merged, conditions)

    def describe(self) -> list[dict[str, Any]]:
        """Return how each entry was read, in the user's order and with public types only."""
        return [
            {name: axes[name].declared for name in entries}
            for entries, axes in zip(self._entries, self.axes, strict=True)
        ]

    def examples(self) -> list[Params]:
        """Return one setting of each alternative."""
        return [{name: axis.value(0.5) for name, axis in axes.items()} for axes in self.axes]

    def own_values(self) -> Params:
        """Return the estimator's own value of each searched parameter that it has."""
        own = self.estimator.get_params()
        return {name: own[name] for axes in self.axes for name in axes if name in own}

    def variants(self) -> list[Params]:
        """Return the `examples`, and each with every one of a parameter's first few choices."""
        settings = []
        for example, axes in zip(self.examples(), self.axes, strict=True):
            settings.append(example)
            for name, axis in axes.items():
                choices = axis.choices[:_MAX_VARIED] if isinstance(axis, ChoiceAxis) else []
                settings += [example | {name: choice} for choice in choices]
        return settings

    def decode(self, position: Floats) -> tuple[int, Params]:
        """Return the alternative and the setting at a position."""
        index = int(self.space.axes[0].value(position.item(0)))
        pairs = zip(self.axes[index].items(), self._columns[index], strict=True)
        return index, {name: d.value(position.item(column)) for (name, d), column in pairs}

    def encode(self, index: int, params: Mapping[str, Any]) -> Floats | None:
        """Return a setting's point in one alternative, or None if it does not lie there."""
        axes = self.axes[index]
        if params.keys() != axes.keys():
            return None
        positions = [axis.position(params[name]) for name, axis in axes.items()]
        if None in positions:
            return None
        point = np.full(len(self.space.names), UNUSED)
        point[0], point[self._columns[index]] = (index + 0.5) / len(self.axes), positions
        return point

    def points(self, index: int, params: Params) -> list[Floats]:
        """Return a setting's point in its own alternative, and in any that overlap it there."""
        if index == AS_GIVEN and self.is_default:  # where it lies would depend on the data's units
            return []
        order = sorted(range(len(self.axes)), key=lambda other: other != index)
        found = [(i, self.encode(i, params)) for i in order]
        return [
            point
            for i, point in found
            if point is not None and (i == index or _same_types(self.decode(point)[1], params))
        ]

    def complete(self, given: Mapping[str, Any], rng: np.random.Generator) -> tuple[int, Params]:
        """Return a whole setting with the `given` values, and its alternative.

        A missing parameter keeps the estimator's own value if that is in range, or else is drawn.
        """
        indices = sorted(
            (i for i, axes in enumerate(self.axes) if not _misfits(given, axes)),
            key=lambda i: len(self.axes[i]),
        )
        if not indices:
            problem = min((_misfits(given, d) for d in self.axes), key=len)[0]
            raise ValueError(f"initial_params: {problem} Change it, or param_distributions.")
        index, params = indices[0], {}
        for name, axis in self.axes[index].items():
            known = [given[name]] if name in given else self._parameters[index].current(name)
            valid = [value for value in known if axis.position(value) is not None]
            params[name] = _as_value(axis, valid[0]) if valid else axis.value(rng.random())
        return index, params


def _as_dicts(param_distributions: Any) -> Sequence[Mapping[str, Any]]:
    dicts = [param_distributions] if isinstance(param_distributions, dict) else param_distributions
    if not dicts or not all(isinstance(entries, Mapping) for entries in dicts):
        raise ValueError(
            "param_distributions must be a dict such as {'C': (1e-3, 1e3, 'log')}, or a list of "
            f"at least one such dict, got {param_distributions!r}."
        )
    return list(dicts)


def _misfits(given: Mapping[str, Any], axes: Mapping[str, Axis]) -> list[str]:
    return [
        f"{name}={value!r} is not in {axes[name].declared}."
        if name in axes
        else f"{name!r} is not among the searched parameters {list(axes)}."
        for name, value in given.items()
        if name not in axes or axes[name].position(value) is None
    ]


def _as_value(axis: Axis, value: Any) -> Any:
    """Return a valid value as the axis gives it, without rounding it through a position."""
    like = axis.value(axis.position(value) or 0.0)
    stepped = isinstance(axis, RangeAxis) and axis.step is not None
    return like if stepped or isinstance(axis, ChoiceAxis) else type(like)(value)


def _same_types(a: Params, b: Params) -> bool:
    return all(isinstance(a[name], float) == isinstance(b[name], float) for name in a)
