"""A dict of ranges, or a list of such alternatives, as one space."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from dmpsorh_tune._common import Floats, is_number
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.several import MODEL, PREFIX, Several, own_names, prefixed
from dmpsorh_tune.search.space.checking import read_alternative
from dmpsorh_tune.search.space.estimator_params import why_unknown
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

# How many of a parameter's choices `variants` tries. A guess, to bound the time of checking them.
_MAX_VARIED = 8


class Setting(NamedTuple):
    """Values for parameters, and the index of the alternative that they come from."""

    alternative: int
    params: Params


class Alternatives:
    """The dicts of ``param_distributions``, laid out as one unit cube for the tuner.

    The first coordinate picks a dict, and each dict has coordinates of its own after that.
    """

    def __init__(self, estimator: Any, param_distributions: Any, seed: int) -> None:
        self.estimator = estimator
        self._entries = as_dicts(param_distributions)
        check_parameter_count(len(set().union(*self._entries)))
        self.axes: list[dict[str, Axis]] = []
        #: For each dict and name, a list of the estimator's own value, empty if it has none.
        self._current: list[dict[str, list[Any]]] = []
        for entries in self._entries:
            self._read(entries, seed)
        self._lay_out(range(len(self.axes)))

    def _read(self, entries: Mapping[str, Any], seed: int) -> None:
        model, prefix, choice = self.estimator, "", dict[str, Axis]()
        if isinstance(model, Several):
            (index,) = entries[MODEL]
            choice[MODEL] = ChoiceAxis(Categorical([index]))
            model, prefix, entries = model.models[index], PREFIX, own_names(entries)
        axes, parameters = read_alternative(model, entries, seed)
        self.axes.append(choice | prefixed(axes, prefix))
        self._current.append({prefix + name: parameters.current(name) for name in axes})

    def _lay_out(self, indices: Sequence[int]) -> None:
        #: The alternatives that the `space` spans.
        self.indices, n = list(indices), len(indices)
        merged: dict[str, Axis] = {"": ChoiceAxis(Categorical([str(i) for i in range(n or 1)]))}
        self._columns = {}
        for index in indices:
            self._columns[index] = list(range(len(merged), len(merged) + len(self.axes[index])))
            merged |= {f"{index} {name}": axis for name, axis in self.axes[index].items()}
        conditions = [
            Condition(columns, 0, np.arange(1, n) / n, np.arange(n) == place)
            for place, columns in enumerate(self._columns.values())
            if columns and n > 1
        ]
        self.space = Space(merged, conditions)

    def subset(self, indices: Sequence[int]) -> Self:
        """Return some of the alternatives, with the same indices and a space of their own."""
        subset = copy.copy(self)
        subset._lay_out(indices)
        return subset

    def describe(self) -> list[dict[str, Any]]:
        """Return how each entry was read, in the user's order and with public types only."""
        return [
            {name: axes[name].declared for name in entries}
            for entries, axes in zip(self._entries, self.axes, strict=True)
        ]

    def examples(self) -> list[Params]:
        """Return the middle setting of each alternative."""
        spanned = [self.axes[index] for index in self.indices]
        return [{name: axis.value(0.5) for name, axis in axes.items()} for axes in spanned]

    def own_values(self, choice: Params) -> Params:
        """Return the `choice` of a model, with its own value of each searched parameter."""
        own = configured(self.estimator, choice) if choice else self.estimator
        values = prefixed(own.get_params(), PREFIX if isinstance(self.estimator, Several) else "")
        names = [name for index in self.indices for name in self.axes[index]]
        return choice | {name: values[name] for name in names if name in values.keys() - choice}

    def variants(self) -> list[Params]:
        """Return the `examples`, and copies of them in which one parameter has another choice."""
        settings = []
        for example, index in zip(self.examples(), self.indices, strict=True):
            settings.append(example)
            for name, axis in self.axes[index].items():
                choices = axis.choices[:_MAX_VARIED] if isinstance(axis, ChoiceAxis) else []
                settings += [example | {name: choice} for choice in choices]
        return settings

    def decode(self, position: Floats) -> Setting:
        """Return the setting at a position."""
        index = self.indices[int(self.space.axes[0].value(position.item(0)))]
        pairs = zip(self.axes[index].items(), self._columns[index], strict=True)
        return Setting(index, {name: d.value(position.item(column)) for (name, d), column in pairs})

    def points(self, index: int, params: Params) -> list[Floats]:
        """Return a setting's point in its own alternative, and in any that overlap it there."""
        order = sorted(self.indices, key=lambda other: other != index)
        found = [(i, self._encode(i, params)) for i in order]
        return [
            point
            for i, point in found
            if point is not None and (i == index or _same_types(self.decode(point).params, params))
        ]

    def nearest_point(self, index: int, params: Params) -> Floats:
        """Return the point of an alternative, or else of the first, that is nearest a setting."""
        if not self.indices:
            return np.full(1, 0.5)
        index = index if index in self.indices else self.indices[0]
        axes = self.axes[index].items()
        return self._point(index, [_nearest_position(a, params.get(name)) for name, a in axes])

    def _encode(self, index: int, params: Mapping[str, Any]) -> Floats | None:
        axes = self.axes[index]
        if params.keys() != axes.keys():
            return None
        positions = [axis.position(params[name]) for name, axis in axes.items()]
        return None if None in positions else self._point(index, positions)

    def _point(self, index: int, positions: Sequence[float | None]) -> Floats:
        point = np.full(len(self.space.names), UNUSED)
        point[0] = (self.indices.index(index) + 0.5) / len(self.indices)
        point[self._columns[index]] = positions
        return point

    def complete(self, given: Mapping[str, Any], rng: np.random.Generator) -> Setting:
        """Return a whole setting with the `given` values, in the alternative that suits it best.

        A missing parameter keeps the estimator's own value if that is in range, or else is drawn.
        Values outside the space stay as they are, and names that the model lacks are refused.
        """
        self._check_model(given)
        index = min(self.indices, key=lambda i: (*_misfit(given, self.axes[i]), len(self.axes[i])))
        params = {}
        for name, axis in self.axes[index].items():
            known = [given[name]] if name in given else self._current[index].get(name, [])
            if valid := [value for value in known if axis.position(value) is not None]:
                params[name] = _as_value(axis, valid[0])
            else:
                params[name] = given[name] if name in given else axis.value(rng.random())
        is_several = isinstance(self.estimator, Several)
        for name in [name for name in given if name not in params]:
            own_name = name.removeprefix(PREFIX) if is_several else name
            if problem := why_unknown(configured(self.estimator, params), own_name, given[name]):
                raise ValueError(
                    f"initial_params: {name!r} is not among the searched parameters "
                    f"{list(self.axes[index])}, and {problem}"
                )
            params[name] = given[name]
        return Setting(index, params)

    def _check_model(self, given: Mapping[str, Any]) -> None:
        n_models = len(self.estimator.models) if isinstance(self.estimator, Several) else 0
        if n_models and given.get(MODEL) not in range(n_models):
            raise ValueError(
                f"initial_params: with a list of models, a setting needs {MODEL!r}, an index "
                f"from 0 to {n_models - 1}, and has its other names behind {PREFIX!r}. "
                f"Got {dict(given)}."
            )


def as_dicts(param_distributions: Any) -> list[Mapping[str, Any]]:
    """Return the alternatives of a space."""
    dicts = [param_distributions] if isinstance(param_distributions, dict) else param_distributions
    if not (dicts and isinstance(dicts, list) and all(isinstance(d, Mapping) for d in dicts)):
        raise ValueError(
            "param_distributions must be a dict such as {'C': (1e-3, 1e3, 'log')}, or a list of "
            f"at least one such dict, got {param_distributions!r}."
        )
    return list(dicts)


def _misfit(given: Mapping[str, Any], axes: Mapping[str, Axis]) -> tuple[int, int]:
    """Return how badly the `given` values suit an alternative, as two counts to sort by.

    The first counts values that contradict a fixed one. The second counts all that do not fit.
    """
    outside = [name for name in given.keys() & axes if axes[name].position(given[name]) is None]
    return sum(axes[name].size == 1 for name in outside), len(outside) + len(given.keys() - axes)


def _nearest_position(axis: Axis, value: Any) -> float:
    if (position := axis.position(value)) is not None:
        return position
    if isinstance(axis, RangeAxis) and is_number(value):
        return float(axis.scale(np.array(float(value))).clip(0, 1))
    return axis.position(axis.value(0.5)) or 0.5


def _as_value(axis: Axis, value: Any) -> Any:
    """Return a valid value as the axis gives it, without rounding it through a position."""
    like = axis.value(axis.position(value) or 0.0)
    stepped = isinstance(axis, RangeAxis) and axis.step is not None
    return like if stepped or isinstance(axis, ChoiceAxis) else type(like)(value)


def _same_types(a: Params, b: Params) -> bool:
    return all(isinstance(a[name], float) == isinstance(b[name], float) for name in a)
