"""A study's trials as arrays, kept up to date without reading each trial again."""

import math
import operator
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune._common import Floats
from dmpsorh_tune.sampler.optuna_private import enqueued_params, read_particle
from dmpsorh_tune.sampler.parameter_values import ParameterValues
from dmpsorh_tune.tuning.curves import Curve
from dmpsorh_tune.tuning.history import NO_LOSS, UNCHECKED
from dmpsorh_tune.tuning.space import MAX_PARAMETERS

# An objective may make up names without end, say one for each trial. Beyond 100 names, only those
# that one of the latest 30 trials used are planned for. Both numbers are guesses.
_ALWAYS_SEARCHED, _RECENT_TRIALS = 100, 30
# The sampler learns from a running trial once it has reported this many values. A guess.
_REPORTS_TO_TELL = 3


class _Shape(NamedTuple):
    """A learning curve, its lowest loss, and the number of its first report."""

    curve: Curve
    lowest: float
    first: int


class TrialCache:
    """One row per trial that has parameters: the finished ones by number, then the running ones.

    It is only a cache. After `update` it holds what a new one would.
    """

    def __init__(self, directions: Sequence[StudyDirection]) -> None:
        self.directions = list(directions)
        self._signs = [-1.0 if d == StudyDirection.MAXIMIZE else 1.0 for d in directions]
        self.finished: list[FrozenTrial] = []
        self.running: list[FrozenTrial] = []
        self.columns: defaultdict[str, ParameterValues] = defaultdict(ParameterValues)
        # One entry per finished trial.
        self.particles = array("q")
        self.states = array("b")
        self.enqueued = array("b")
        self.curves: list[dict[int, float]] = []
        self._losses = array("d")
        self._constraints: list[dict[str, float]] = []
        # Filled on demand.
        self._shapes: list[_Shape] = []
        self._outlooks: list[dict[int, float]] = []
        self._scale = (0, math.inf)

    def update(self, trials: Sequence[FrozenTrial], *, without: int) -> None:
        """Make the cache show a study's `trials`, other than number `without`."""
        known = min(_n_same(trials, self.finished), without)  # in a long study, nearly all
        rest = [t for t in trials[known:] if t.number != without]
        finished = [t for t in rest if t.state.is_finished()]
        same = _n_same(finished, self.finished[known:])
        self._truncate(known + same)
        for trial in finished[same:]:
            self._append(trial)
        self.running = [t for t in rest if t.state is TrialState.RUNNING]
        for row, trial in enumerate(self.running, len(self.finished)):
            self._append_params(row, trial)
        for name in [name for name, column in self.columns.items() if not column.rows]:
            del self.columns[name]

    def trial(self, row: int) -> FrozenTrial:
        """Return the trial in a row."""
        n = len(self.finished)
        return self.finished[row] if row < n else self.running[row - n]

    def searched_names(self) -> list[str]:
        """Return the parameters to plan for, sorted. Of very many, the long unused are left out."""
        columns, recent = self.columns, len(self.finished) - _RECENT_TRIALS
        if len(columns) <= _ALWAYS_SEARCHED:
            return sorted(columns)

        def merit(name: str) -> tuple[bool, int, int, str]:
            rows = columns[name].rows
            return rows[-1] >= recent, len(rows), rows[-1], name

        ranked = sorted(map(merit, columns), reverse=True)
        count = min(max(sum(entry[0] for entry in ranked), _ALWAYS_SEARCHED), MAX_PARAMETERS)
        return sorted(entry[-1] for entry in ranked[:count])

    def losses(self) -> Floats:
        """Return one column per objective, to be minimised, with `NO_LOSS` unless complete."""
        return np.array(self._losses).reshape(-1, len(self._signs))

    def under_way(self) -> dict[int, Curve]:
        """Return, by row, the curves of the running trials that have shown something."""
        curves = {
            row: Curve.of(dict(trial.intermediate_values), self._signs[0])
            for row, trial in enumerate(self.running, len(self.finished))
            if len(trial.intermediate_values) >= _REPORTS_TO_TELL
        }
        return {row: c for row, c in curves.items() if c.has_started and not c.has_diverged}

    def outlooks(self, under_way: Iterable[Curve]) -> list[dict[int, float]]:
        """Return where each finished curve, and then each one `under_way`, was heading by step."""
        for reports in self.curves[len(self._shapes) :]:
            self._shapes.append(self._shape(Curve.of(reports)))
        running = list(map(self._shape, under_way))
        shapes = self._shapes + running
        scale = max(len(shape.curve) for shape in shapes), min(shape.lowest for shape in shapes)
        if scale != self._scale:
            self._scale, self._outlooks = scale, []
        for curve, _, first in self._shapes[len(self._outlooks) :]:
            self._outlooks.append(curve.outlook(*scale, first) if len(curve) else {})
        return self._outlooks + [shape.curve.outlook(*scale, shape.first) for shape in running]

    def _shape(self, curve: Curve) -> _Shape:
        return _Shape(curve, curve.losses.min(initial=math.inf), self._first_report(curve))

    def _first_report(self, curve: Curve) -> int:
        """Return the number of a curve's first report, which is late if the trial was resumed.

        Reports are counted, not steps, since those may count batches of a size that is searched.
        """
        if len(curve) > 1:
            return round(float(curve.steps[0] / (curve.steps[1] - curve.steps[0])))
        longer = [shape for shape in self._shapes[:_RECENT_TRIALS] if len(shape.curve) > 1]
        alike = [shape for shape in longer if shape.curve.steps[0] in curve.steps]
        return (alike or longer)[0].first if longer else 0

    def constraints(self) -> Floats:
        """Return one column per constraint, which may be `UNCHECKED`."""
        names = sorted(set().union(*filter(None, self._constraints)))
        columns = [[row.get(name, UNCHECKED) for row in self._constraints] for name in names]
        return np.array(columns, dtype=float).reshape(len(names), len(self.finished)).T

    def _truncate(self, n: int) -> None:
        del self.finished[n:], self.particles[n:], self.states[n:], self.curves[n:]
        del self._losses[n * len(self._signs) :], self._constraints[n:]
        del self._shapes[n:], self._outlooks[n:], self.enqueued[n:]
        for column in self.columns.values():
            column.truncate(n)

    def _append(self, trial: FrozenTrial) -> None:
        self.particles.append(read_particle(trial))
        self._append_params(len(self.finished), trial)
        self.finished.append(trial)
        self.states.append(trial.state)
        self.enqueued.append(bool(enqueued_params(trial)))
        complete = trial.state is TrialState.COMPLETE
        values = trial.values if complete else [NO_LOSS] * len(self._signs)
        self._losses.extend(map(operator.mul, self._signs, values))
        # What a trial reported before it failed or diverged says nothing of how it would end.
        sound = trial.state is TrialState.PRUNED or (complete and math.isfinite(values[0]))
        reports = trial.intermediate_values.items() if sound else ()
        self.curves.append({step: self._signs[0] * value for step, value in reports})
        self._constraints.append(getattr(trial, "constraints", {}))  # new in Optuna 5

    def _append_params(self, row: int, trial: FrozenTrial) -> None:
        for name, value in list(trial.params.items()):  # another thread may be adding to it
            if (distribution := trial.distributions.get(name)) is not None:
                self.columns[name].append(row, value, distribution)


def _n_same(a: Sequence[FrozenTrial], b: Sequence[FrozenTrial]) -> int:
    """Return how many trials at the start are the same objects.

    Storages hand out the same object for a finished trial each time. Comparing identities also
    notices another study, which ids and names do not.
    """
    return [*map(operator.is_, a, b), False].index(False)
