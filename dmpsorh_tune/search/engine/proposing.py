"""Choosing the next candidate for one family, that is, for one model and its space.

The user's ``initial_params`` come first, then the model as given, then the settings that are known
to suit that kind of model, and after those the tuner's proposals.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.families import Family, Lineup
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import Space, is_unused, same_value
from dmpsorh_tune.tuning.strategies import Tried
from dmpsorh_tune.tuning.tuner import Tuner

# When a search resumes in a wider space, up to this many choices that were added to it are tried
# before the tuner goes on. It is a guess.
_MAX_NEW_CHOICES = 5


class Proposer:
    """Makes candidates of one family that differ from all its earlier ones."""

    def __init__(self, family: Family, tuner: Tuner, initial: list[Candidate]) -> None:
        self.family, alternatives = family, family.alternatives
        #: The candidates that are still to be tried before the tuner is asked.
        self._known = [*initial, family.as_given()] if family.tries_as_given else [*initial]
        #: How many candidates it takes until the model has been tried at a good setting.
        self.n_opening = max(len(self._known) + bool(family.first), 1)
        for params in family.first:
            setting = dict(sorted(params.items()))
            self._known.append(family.candidate(alternatives.indices[0], setting))
        # The tuner begins with an even spread of settings, unless good known ones replace it.
        starts_from_known = family.first and tuner.strategy == "guided"
        n_spread = len(family.first) if starts_from_known else tuner.design_size - len(initial)
        # It takes any 2k settings of that spread in a row to be sure of visiting k alternatives.
        n_spread = max(n_spread, 2 * len(alternatives.indices))
        self._tuner = replace(tuner, n_startup=n_spread + len(initial))
        #: Candidates that come next as they are, although they may repeat a setting.
        self.waiting: list[Candidate] = []
        self.is_exhausted = False
        #: All that were proposed so far, in this run or in a stored one.
        self._earlier: list[Candidate] = []
        self._n_before_change = 0

    def carry_on(self, stored: Sequence[Candidate], n_before_change: int) -> None:
        """Resume after the `stored` candidates of a checkpoint.

        The first `n_before_change` of them were proposed before the space was last changed.
        """
        self._earlier = [c for c in stored if c.family == self.family.index]
        self._n_before_change = sum(c.number < n_before_change for c in self._earlier)

    def propose(self, history: History) -> Candidate | None:
        """Return the next candidate, or None if every setting has been tried."""
        if self.waiting:
            return self.waiting.pop(0)
        if candidate := self._next_known(history) or self._next_from_tuner(history):
            self.family.early_stopping.prepare(candidate)
            self._earlier.append(candidate)
        self.is_exhausted = candidate is None
        return candidate

    def _next_known(self, history: History) -> Candidate | None:
        """Return the next of the settings that are known beforehand, skipping any repeat."""
        alternatives = self.family.alternatives
        while self._known:
            candidate = self._known.pop(0)
            points = alternatives.points(candidate.alternative, candidate.params)
            if candidate.is_as_given and self.family.is_default:
                points = []
            is_tried = (
                points and Tried(alternatives.space, history.regions()).contains(points[0][None])[0]
            )
            if not is_tried and not any(_is_same(candidate, other) for other in self._earlier):
                return candidate
        return None

    def _next_from_tuner(self, history: History) -> Candidate | None:
        """Return a new setting of the space, or None if there is none left."""
        alternatives, number = self.family.alternatives, len(self._earlier)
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


def make_proposers(lineup: Lineup, tuner: Tuner, initial_params: Any) -> list[Proposer]:
    """Return one proposer for each family, with those of the `initial_params` that are its own."""
    given = [initial_params] if isinstance(initial_params, dict) else initial_params or []
    if not all(isinstance(params, Mapping) for params in given):
        raise TypeError(
            "initial_params must be a dict of settings such as {'C': 10}, or a list of such "
            f"dicts, got {initial_params!r}."
        )
    rng = np.random.default_rng(tuner.seed)
    initial = [_initial_candidate(lineup, params, rng) for params in given]
    return [
        Proposer(family, tuner, [c for c in initial if c.family == family.index])
        for family in lineup.families
    ]


def _initial_candidate(
    lineup: Lineup, given: Mapping[str, Any], rng: np.random.Generator
) -> Candidate:
    """Return the candidate for one dict of ``initial_params``, with any missing values filled."""
    # It may be the best_params_ of a search that the model as given won.
    for family in lineup.families:
        as_given = family.as_given()
        if family.tries_as_given and same_value(as_given.params, dict(given), exact=False):
            return as_given
    index, params = lineup.alternatives.complete(given, rng)
    family = lineup.family_of(index)
    params = family.early_stopping.without_steps(params, list(lineup.alternatives.axes[index]))
    candidate = family.candidate(index, params, is_initial=True)
    candidate.is_free |= not lineup.alternatives.points(index, params)
    return candidate


def _is_same(candidate: Candidate, other: Candidate) -> bool:
    """Tell whether a new candidate repeats an earlier one, counting what the search set for it."""
    if candidate.is_as_given or other.is_as_given:
        return candidate.is_as_given and other.is_as_given
    setting = {name: value for name, value in other.fit_setting.items() if name in candidate.params}
    return same_value(candidate.params, setting) and other.params.keys() <= setting.keys()


def _with_untried_choice(space: Space, history: History, rng: np.random.Generator) -> Floats | None:
    """Return the best position so far, with one choice changed to a value that none has had."""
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
