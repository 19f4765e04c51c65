"""One parameter across the trials of a study."""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from dmpsorh_tune._common import Floats, is_number
from dmpsorh_tune.tuning.space import UNUSED, ChoiceAxis, RangeAxis, axis_of, from_optuna

# A range that varies is searched over all that its last few uses covered. This follows a range
# that depends on another parameter, and soon forgets one that was narrowed for good.
_RECENT_USES = 10
# Values from outside the range still inform the model, up to this many widths away.
_REACH = 1.0


class ParameterValues:
    """A parameter's value in each row that has one."""

    def __init__(self) -> None:
        self.rows = array("q")
        self._values = array("d")  # a number, or an index into _labels
        self._distributions: list[BaseDistribution] = []
        self._labels: list[Any] = []

    def append(self, row: int, value: Any, distribution: BaseDistribution) -> None:
        """Add a row after the last."""
        if not isinstance(distribution, FloatDistribution | IntDistribution):
            if value not in self._labels:
                self._labels.append(value)
            value = self._labels.index(value)
        self.rows.append(row)
        self._values.append(float(value))
        self._distributions.append(distribution)

    def truncate(self, n_rows: int) -> None:
        """Forget row `n_rows` and those after it."""
        while self.rows and self.rows[-1] >= n_rows:
            del self.rows[-1], self._values[-1], self._distributions[-1]

    def distribution(self) -> BaseDistribution:
        """Return the range or choices to search."""
        return _hull(self._distributions[-_RECENT_USES:])

    def positions(self, axis: RangeAxis | ChoiceAxis) -> Floats:
        """Return the position of each value."""
        values = np.array(self._values)
        if not isinstance(axis, ChoiceAxis):
            return axis.scale(values).clip(-_REACH, 1 + _REACH)
        labels = np.array([position_of(label, axis) for label in self._labels] + [UNUSED])
        return labels.take(values.astype(np.intp), mode="clip")


def position_of(value: Any, axis: RangeAxis | ChoiceAxis) -> float:
    """Return the position of one value, which may be out of range. `UNUSED` if it has none."""
    if isinstance(axis, ChoiceAxis):
        position = axis.position(value)
        return UNUSED if position is None else position
    if not is_number(value):
        return UNUSED
    return float(axis.scale(np.array(float(value))).clip(-_REACH, 1 + _REACH))


def axis_for(distribution: BaseDistribution) -> RangeAxis | ChoiceAxis:
    """Return the axis that searches a distribution."""
    # Only ranges are cached: to a cache the choices (0, 1) would be equal to (False, True).
    is_range = isinstance(distribution, FloatDistribution | IntDistribution)
    return (_cached_axis if is_range else _new_axis)(distribution)


def _new_axis(distribution: BaseDistribution) -> RangeAxis | ChoiceAxis:
    if (dimension := from_optuna(distribution)) is None:
        raise TypeError(f"{distribution!r} is not a float, integer or categorical distribution.")
    return axis_of(dimension)


_cached_axis = lru_cache(maxsize=2048)(_new_axis)


def _hull(distributions: Sequence[BaseDistribution]) -> BaseDistribution:
    last = distributions[-1]
    if not isinstance(last, FloatDistribution | IntDistribution):
        return last
    alike = [d for d in distributions if isinstance(d, type(last)) and d.log == last.log]
    if len({(d.low, d.high, d.step) for d in alike}) == 1:
        return last
    low, high = min(d.low for d in alike), max(d.high for d in alike)
    if isinstance(last, IntDistribution):
        return IntDistribution(int(low), int(high), log=last.log)
    return FloatDistribution(low, high, log=last.log)
