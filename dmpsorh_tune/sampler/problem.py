"""Choosing one trial's plan, in the light of the finished trials and the running ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from optuna.trial import TrialState

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.sampler.layout import Layout
from dmpsorh_tune.sampler.outcomes import history_of
from dmpsorh_tune.sampler.repeats import repeatable
from dmpsorh_tune.sampler.timing import cost_handicap
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.space import Regions, Space, is_unused, learn_structure
from dmpsorh_tune.tuning.tuner import Proposal, Tuner

# The plans of at most this many trials that began just before are worked out, to be avoided. Each
# costs a proposal. Seven serves eight workers that start together.
_MAX_UNSEEN = 7


class Problem:
    """The space, the history and the settings to avoid, as the tuner takes them."""

    def __init__(
        self, trials: TrialCache, layout: Layout, time_budget: float | None, *, paired_steps: bool
    ) -> None:
        self._layout, self._numbers = layout, [trial.number for trial in trials.running]
        self._n = n = len(trials.finished)
        points, states = layout.points, np.array(trials.states)
        complete = np.zeros(len(points), dtype=bool)
        complete[:n] = states == TrialState.COMPLETE
        # A whole trial has asked for all its parameters: it is complete, or has reported a value.
        whole = complete.copy()
        whole[[r for r in np.flatnonzero(states == TrialState.PRUNED) if trials.curves[r]]] = True
        placed = layout.n_unplaced == 0
        axes = list(layout.axes.values())
        self._structure = learn_structure(points, whole, complete, axes, layout.asked_before)
        self._space = self._space_holding({})
        self._history = history_of(trials, points, paired_steps=paired_steps)
        self._handicap = None
        if time_budget:
            self._handicap = cost_handicap(trials.finished, points[:n], self._space, time_budget)
        self._pending, self._regions = points[n:].copy(), layout.regions()

        unused = is_unused(points)
        missing = unused.copy()
        if unused.any():
            missing &= ~is_unused(self._space.mask(np.where(unused, 0.5, points)))
        #: Whether each running trial may have more to ask for.
        self._incomplete: Bools = np.asarray(missing[n:].any(axis=1))
        for row in np.flatnonzero(self._incomplete):
            self._incomplete[row] = not (unused[whole] == unused[n + row]).all(axis=1).any()
        #: The rows whose regions no plan may enter.
        self._avoided = placed & ~unused.all(axis=1) & repeatable(points, missing, complete, whole)

    def propose(
        self, tuner: Tuner, number: int, held: Floats, planned: Mapping[int, Floats]
    ) -> Proposal:
        """Return the proposal for trial `number` that keeps the `held` coordinates.

        Trials that start together cannot see each other's settings yet. Some are `planned`, by
        number. But a proposal follows from the history, so the others' can be worked out.
        """
        guessed = False
        for row in np.flatnonzero(self._incomplete).tolist():
            other = self._numbers[row]
            if other in planned:
                self._expect(row, planned[other])
            elif 0 < number - other <= _MAX_UNSEEN:
                self._expect(row, self._ask(tuner, self._space, other, row).position)
                guessed = True
        fixed = {n: u for n, u in zip(self._layout.names, held, strict=True) if not np.isnan(u)}
        space = self._space_holding(fixed) if fixed else self._space
        return self._ask(tuner, space, number, len(self._pending), off_edges=guessed)

    def _space_holding(self, fixed: Mapping[str, float]) -> Space:
        return Space(self._layout.axes, self._structure.conditions, fixed, self._structure.retired)

    def _expect(self, row: int, position: Floats) -> None:
        """Take a running trial to go on to `position`, in what it has not asked for yet."""
        stored = self._pending[row]
        point = np.where(is_unused(stored), self._space.round(position[None]), stored)
        self._pending[row] = self._space.mask(point)[0]
        if not self._avoided[row := self._n + row] and not is_unused(point).all():
            region = Regions.around(point[0])
            self._regions.lower[row], self._regions.upper[row] = region.lower, region.upper
            self._avoided[row] = True

    def _ask(
        self, tuner: Tuner, space: Space, number: int, n_running: int, *, off_edges: bool = False
    ) -> Proposal:
        pending = self._pending[:n_running]
        history = replace(self._history, pending=pending[~is_unused(pending).all(axis=1)])
        taken = self._regions[np.flatnonzero(self._avoided[: self._n + n_running])]
        return tuner.propose(
            space, history, number, taken=taken, off_edges=off_edges, handicap=self._handicap
        )
