"""Choosing a family's next candidates: the initial ones first, then the tuner's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.families import Family, Plan
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import Space, is_unused, same_value
from dmpsorh_tune.tuning.strategies import Tried
from dmpsorh_tune.tuning.tuner import Tuner

_MAX_NEW_CHOICES = 5  # added to a stored search's space, of which each is tried at once


class Proposer:
    """Makes candidates of one family that differ from all its earlier ones."""

    def __init__(self, family: Family, tuner: Tuner, initial: list[Candidate]) -> None:
        self.family, alternatives = family, family.alternatives
        self._first = [*initial, *([family.as_given()] if family.tries_as_given else [])]
        #: How many candidates it takes until the model has been tried at a good setting.
        self.n_opening = max(len(self._first) + bool(family.first), 1)
        for params in family.first:
            setting = dict(sorted(params.items()))
            self._first.append(family.candidate(alternatives.indices[0], setting))
        has_first = family.first and tuner.strategy == "guided"
        # Any run of 2k evaluations holds a whole block of the design, which visits k alternatives.
        n_even = len(family.first) if has_first else tuner.n_spread(len(initial)) - len(initial)
        n_even = max(n_even, 2 * len(alternatives.indices))
        self._tuner = replace(tuner, n_startup=n_even + len(initial))
        #: Candidates that come next as they are, although they may repeat a setting.
        self.waiting: list[Candidate] = []
        self.is_exhausted = False
        self._earlier: list[Candidate] = []
        self._n_proposed = self._n_before_change = 0

    def carry_on(self, stored: Sequence[Candidate], n_before_change: int) -> None:
        """Take note of a checkpoint. Its first `n_before_change` came from a narrower space."""
        self._earlier = [c for c in stored if c.family == self.family.index]
        self._n_proposed = len(self._earlier)
        self._n_before_change = sum(c.number < n_before_change for c in self._earlier)

    def start_with(self, n_first: int) -> None:
        """Lay out as one even design the `n_first` candidates that come before any result."""
        self._tuner = replace(self._tuner, n_startup=max(self._tuner.design_size, n_first))

    def first_setting(self, history: History) -> Candidate:
        """Return the model as given, or if that is not tried, the next candidate."""
        if self.family.tries_as_given:
            return self.family.as_given()
        if candidate := self.propose(history):
            self.waiting.insert(0, candidate)
        return candidate or self._earlier[0]

    def propose(self, history: History) -> Candidate | None:
        """Return the next candidate, or None if every setting has been tried."""
        if self.waiting:
            return self.waiting.pop(0)
        if candidate := self._next_first(history) or self._next_searched(history):
            self.family.early_stopping.prepare(candidate)
            self._n_proposed += 1
        self.is_exhausted = candidate is None
        return candidate

    def _next_first(self, history: History) -> Candidate | None:
        alternatives = self.family.alternatives
        while self._first:
            candidate = self._first.pop(0)
            points = alternatives.points(candidate.alternative, candidate.params)
            if candidate.is_as_given and self.family.is_default:
                points = []
            is_tried = (
                points and Tried(alternatives.space, history.regions()).contains(points[0][None])[0]
            )
            if not is_tried and not any(_is_same(candidate, other) for other in self._earlier):
                self._earlier.append(candidate)
                return candidate
        return None

    def _next_searched(self, history: History) -> Candidate | None:
        alternatives, number = self.family.alternatives, self._n_proposed
        # A family with no parameter of its own to search is only the model as given.
        if (
            all(
                alternatives.axes[i].keys() <= self.family.choice.keys()
                for i in alternatives.indices
            )
            and self.family.tries_as_given
        ):
            return None
        if 0 < self._n_before_change <= number < self._n_before_change + _MAX_NEW_CHOICES:
            rng = np.random.default_rng([self._tuner.seed, number])
            if (position := _with_untried_choice(alternatives.space, history, rng)) is not None:
                return self.family.candidate(*alternatives.decode(position))
        proposal = self._tuner.propose(alternatives.space, history, number)
        if proposal.is_repeat:
            return None
        setting = alternatives.decode(proposal.position)
        return self.family.candidate(*setting, particle=proposal.particle)


def make_proposers(plan: Plan, tuner: Tuner, initial_params: Any) -> list[Proposer]:
    """Return one proposer for each family, with those of the `initial_params` that are its own."""
    given = [initial_params] if isinstance(initial_params, dict) else initial_params or []
    if not all(isinstance(params, Mapping) for params in given):
        raise TypeError(
            "initial_params must be a dict of settings such as {'C': 10}, or a list of such "
            f"dicts, got {initial_params!r}."
        )
    rng = np.random.default_rng(tuner.seed)
    initial = [_initial_candidate(plan, params, rng) for params in given]
    return [
        Proposer(family, tuner, [c for c in initial if c.family == family.index])
        for family in plan.families
    ]


def _initial_candidate(plan: Plan, given: Mapping[str, Any], rng: np.random.Generator) -> Candidate:
    for family in plan.families:  # the best_params_ of a search that the model as given won
        as_given = family.as_given() if family.tries_as_given else None
        if as_given and same_value(as_given.params, dict(given), exact=False):
            return as_given
    index, params = plan.alternatives.complete(given, rng)
    family = plan.family_of(index)
    params = family.early_stopping.without_steps(params, list(plan.alternatives.axes[index]))
    is_outside = not plan.alternatives.points(index, params)
    return family.candidate(index, params, is_free=family.is_default or is_outside, is_initial=True)


def _is_same(candidate: Candidate, other: Candidate) -> bool:
    if candidate.is_as_given or other.is_as_given:
        return candidate.is_as_given and other.is_as_given
    setting = {name: value for name, value in other.fit_setting.items() if name in candidate.params}
    return same_value(candidate.params, setting) and other.params.keys() <= setting.keys()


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
