"""A study's trials as points of one unit cube, and a position of that cube as a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution

from dmpsorh_tune._common import Floats
from dmpsorh_tune.sampler.parameter_values import axis_for, cell_of, position_of
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.space import UNUSED, ChoiceAxis, RangeAxis, Real, Regions

#: For each parameter a value or a `Share`. The objective may ask for less.
Plan = dict[str, Any]
_SHARES = RangeAxis(Real(0, 1))


@dataclass(frozen=True)
class Share:
    """The value so far along whatever range is asked for."""

    position: float


class Layout:
    """One column for each parameter, and one row for each of the cache's trials.

    A parameter whose range depends on others is placed by its share of that range, so that the
    objective can follow any plan for it. The rest are placed by their value, within the `ranges`
    given or else the latest. Those `by_value` always are.
    """

    def __init__(
        self, trials: TrialCache, ranges: Mapping[str, BaseDistribution], by_value: set[str]
    ) -> None:
        self._trials, known = trials, trials.columns
        self.names = sorted({*trials.searched_names(), *ranges})
        self._indices = {name: index for index, name in enumerate(self.names)}
        self.axes: dict[str, RangeAxis | ChoiceAxis] = {}
        self.points = np.full((len(trials.finished) + len(trials.running), len(self.names)), UNUSED)
        #: How many of each trial's parameters have no place among the points.
        self.n_unplaced = np.zeros(len(self.points), dtype=np.intp)
        self._cells: dict[int, Floats] = {}
        for index, name in enumerate(self.names):
            if name not in known:
                self.axes[name] = axis_for(ranges[name])
                continue
            values = known[name]
            if values.has_dependent_range and name not in by_value:
                self.axes[name], self._cells[index] = _SHARES, values.own_cells()
                positions = self._cells[index][:, 1]
            else:
                self.axes[name] = values.axis(ranges.get(name, values.latest))
                positions = values.positions(self.axes[name])
            rows = np.array(values.rows)
            self.points[rows, index] = positions
            self.n_unplaced[rows[np.isnan(positions)]] += 1
        for name in known.keys() - self._indices.keys():
            self.n_unplaced[np.array(known[name].rows)] += 1
        self.asked_before = cache(self._asked_before)

    def _asked_before(self, index: int) -> list[int]:
        """Return the columns that came before one, in the first trial that asked for it."""
        name = self.names[index]
        asked = list(self._trials.trial(self._trials.columns[name].rows[0]).params)
        return [self._indices[n] for n in asked[: asked.index(name)] if n in self._indices]

    def regions(self) -> Regions:
        """Return, for each row, the positions that agree with it in all that it asked for."""
        regions = Regions.around(self.points)
        for index, cells in self._cells.items():
            where = np.array(self._trials.columns[self.names[index]].rows), index
            regions.lower[where] = np.fmin(regions.lower[where], cells[:, 0])
            regions.upper[where] = np.fmax(regions.upper[where], cells[:, 2])
        return regions

    def position(self, plan: Plan, asked_from: Mapping[str, BaseDistribution]) -> Floats:
        """Return where a plan lies. It is `UNUSED` where the plan says nothing."""
        position = np.full(len(self.names), UNUSED)
        for name in plan.keys() & self._indices.keys():
            index, planned = self._indices[name], plan[name]
            if index not in self._cells:
                position[index] = position_of(planned, self.axes[name])
            elif isinstance(planned, Share):
                position[index] = planned.position
            elif name in asked_from:
                position[index] = cell_of(planned, asked_from[name])[1]
        return position

    def plan(self, position: Floats) -> Plan:
        """Return the plan at a position."""
        return {
            name: Share(u) if axis is _SHARES else axis.value(u)
            for (name, axis), u in zip(self.axes.items(), position.tolist(), strict=True)
        }
