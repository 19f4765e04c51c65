"""A dict of ranges, or a list of such alternatives, as one space."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.reading import read_alternative
from dmpsorh_tune.tuning.dimensions import Categorical, Dimension, Integer, Real
from dmpsorh_tune.tuning.quantiles import Quantiles
from dmpsorh_tune.tuning.space import Condition, Space, check_parameter_count

Params = dict[str, Any]


class Alternatives:
    """The first coordinate picks an alternative, and each has its own coordinates after that."""

    def __init__(self, estimator: Any, param_distributions: Any, seed: int) -> None:
        self._entries = _as_dicts(param_distributions)
        check_parameter_count(len(set().union(*self._entries)))
        read = [read_alternative(estimator, entries, seed) for entries in self._entries]
        self.dimensions = [dimensions for dimensions, _ in read]
        self._parameters = [parameters for _, parameters in read]

        n = len(read)
        merged: dict[str, Dimension] = {"": Categorical([str(index) for index in range(n)])}
        self._columns = []
        for index, dimensions in enumerate(self.dimensions):
            self._columns.append(list(range(len(merged), len(merged) + len(dimensions))))
            merged |= {f"{index} {name}": dimension for name, dimension in dimensions.items()}
        conditions = [
            Condition(columns, 0, np.arange(1, n) / n, np.arange(n) == index)
            for index, columns in enumerate(self._columns)
            if columns and n > 1
        ]
        self.space = Space(merged, conditions)

    def describe(self) -> list[dict[str, Any]]:
        """Return how each entry was read, in the user's order and with public types only."""
        return [
            {
                name: entry if isinstance(dimensions[name], Quantiles) else dimensions[name]
                for name, entry in entries.items()
            }
            for entries, dimensions in zip(self._entries, self.dimensions, strict=True)
        ]

    def decode(self, position: Floats) -> tuple[int, Params]:
        """Return the alternative and the setting at a position."""
        index = int(self.space.dimensions[0]._value(position.item(0)))
        pairs = zip(self.dimensions[index].items(), self._columns[index], strict=True)
        return index, {name: d._value(position.item(column)) for (name, d), column in pairs}

    def encode(self, index: int, params: Mapping[str, Any]) -> Floats | None:
        """Return a setting's point in one alternative, or None if it does not lie there."""
        dimensions = self.dimensions[index]
        if params.keys() != dimensions.keys():
            return None
        positions = [dimension._position(params[name]) for name, dimension in dimensions.items()]
        if None in positions:
            return None
        point = np.full(len(self.space.names), np.nan)
        point[0], point[self._columns[index]] = (index + 0.5) / len(self.dimensions), positions
        return point

    def points(self, index: int, params: Params) -> list[Floats]:
        """Return a setting's point in its own alternative, and in any that overlap it there."""
        others = [other for other in range(len(self.dimensions)) if other != index]
        found = [(i, self.encode(i, params)) for i in [index, *others]]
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
            (i for i, dimensions in enumerate(self.dimensions) if not _misfits(given, dimensions)),
            key=lambda i: len(self.dimensions[i]),
        )
        if not indices:
            problem = min((_misfits(given, d) for d in self.dimensions), key=len)[0]
            raise ValueError(f"initial_params: {problem} Change it, or param_distributions.")
        index, params = indices[0], {}
        for name, dimension in self.dimensions[index].items():
            known = [given[name]] if name in given else self._parameters[index].current(name)
            valid = [value for value in known if dimension._position(value) is not None]
            params[name] = (
                _as_value(dimension, valid[0]) if valid else dimension._value(rng.random())
            )
        return index, params


def _as_dicts(param_distributions: Any) -> Sequence[Mapping[str, Any]]:
    dicts = [param_distributions] if isinstance(param_distributions, dict) else param_distributions
    if not dicts or not all(isinstance(entries, Mapping) for entries in dicts):
        raise ValueError(
            "param_distributions must be a dict such as {'C': (1e-3, 1e3, 'log')}, or a list of "
            f"at least one such dict, got {param_distributions!r}."
        )
    return list(dicts)


def _misfits(given: Mapping[str, Any], dimensions: Mapping[str, Dimension]) -> list[str]:
    return [
        f"{name}={value!r} is not in {dimensions[name]}."
        if name in dimensions
        else f"{name!r} is not among the searched parameters {list(dimensions)}."
        for name, value in given.items()
        if name not in dimensions or dimensions[name]._position(value) is None
    ]


def _as_value(dimension: Dimension, value: Any) -> Any:
    """Return a valid value as the dimension gives it, without rounding it through a position."""
    like = dimension._value(dimension._position(value) or 0.0)
    stepped = isinstance(dimension, Real) and dimension.step is not None
    return like if stepped or isinstance(dimension, Categorical | Integer) else type(like)(value)


def _same_types(a: Params, b: Params) -> bool:
    return all(isinstance(a[name], float) == isinstance(b[name], float) for name in a)
