"""Choosing the next candidates: the initial ones first, then the tuner's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import AS_GIVEN, Candidate
from dmpsorh_tune.search.space import Alternatives, EarlyStopping, Plan
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import Space, is_unused
from dmpsorh_tune.tuning.strategies import Tried
from dmpsorh_tune.tuning.tuner import Tuner

_MAX_NEW_CHOICES = 5


class Proposer:
    """Makes candidates that differ from all earlier ones."""

    def __init__(
        self,
        plan: Plan,
        alternatives: Alternatives,
        early_stopping: EarlyStopping,
        tuner: Tuner,
        initial_params: Any,
    ) -> None:
        self._early_stopping, self._n_before_change = early_stopping, 0
        given = [initial_params] if isinstance(initial_params, dict) else initial_params or []
        if not all(isinstance(params, Mapping) for params in given):
            raise TypeError(
                "initial_params must be a dict of settings such as {'C': 10}, or a list of such "
                f"dicts, got {initial_params!r}."
            )
        rng = np.random.default_rng(tuner.seed)
        self.alternatives = alternatives
        #: The first candidates, whose numbers are still to be given.
        self._first = [Candidate(0, *alternatives.complete(params, rng)) for params in given]
        if plan.tries_as_given:
            self._first.append(Candidate(0, AS_GIVEN, alternatives.own_values()))
        self._first += [Candidate(0, 0, dict(sorted(params.items()))) for params in plan.first]
        # Any run of 2k evaluations holds a whole block of the design, which visits k alternatives.
        design_size = (
            len(plan.first) if plan.first and tuner.strategy == "guided" else tuner.design_size
        )
        n_startup = max(design_size, 2 * len(alternatives.axes)) + len(given)
        self._tuner = replace(tuner, n_startup=n_startup)

    def carry_on(self, stored: Sequence[Candidate], n_before_change: int) -> None:
        """Take note of a checkpoint, of whose candidates so many came from a narrower space."""
        self._n_before_change = n_before_change
        if any(candidate.is_as_given for candidate in stored):
            self._first = [candidate for candidate in self._first if not candidate.is_as_given]

    def start_with(self, n_first: int) -> None:
        """Lay out as one even design the `n_first` candidates that come before any result."""
        self._tuner = replace(self._tuner, n_startup=max(self._tuner.design_size, n_first))

    def propose(self, number: int, history: History) -> Candidate | None:
        """Return candidate `number`, or None if every setting has been tried."""
        if candidate := self._next(number, history):
            self._early_stopping.prepare(candidate)
        return candidate

    def _next(self, number: int, history: History) -> Candidate | None:
        space = self.alternatives.space
        while self._first:
            candidate = self._first.pop(0)
            points = self.alternatives.points(candidate.alternative, candidate.params)
            if not points or not Tried(space, history.regions()).contains(points[0][None])[0]:
                return replace(candidate, number=number)
        if 0 < self._n_before_change <= number < self._n_before_change + _MAX_NEW_CHOICES:
            rng = np.random.default_rng([self._tuner.seed, number])
            if (position := _with_untried_choice(space, history, rng)) is not None:
                return Candidate(number, *self.alternatives.decode(position))
        proposal = self._tuner.propose(space, history, number)
        if proposal.is_repeat:
            return None
        return Candidate(number, *self.alternatives.decode(proposal.position), proposal.particle)


def _with_untried_choice(space: Space, history: History, rng: np.random.Generator) -> Floats | None:
    """Return the best setting with a choice that none has had, such as one that was just added."""
    if len(history) == 0:
        return None
    best = history.points[history.ranking(rng)[0]]
    points = np.vstack([history.points, history.pending])
    for index in np.flatnonzero(space.box.unordered & ~is_unused(best)):
        untried = set(space.axes[index].levels()) - set(points[:, index].tolist())
        if 0 < len(untried) <= _MAX_NEW_CHOICES:
            position: Floats = space.fill(best[None], rng)[0]
            position[index] = min(untried)
            return position
    return None
