"""Choosing the next candidates: the initial ones first, then the tuner's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.running.standings import Standings
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.strategies import Tried
from dmpsorh_tune.tuning.tuner import Tuner


class Proposer:
    """Makes candidates that differ from all earlier ones."""

    def __init__(self, alternatives: Alternatives, tuner: Tuner, initial_params: Any) -> None:
        given = [initial_params] if isinstance(initial_params, dict) else initial_params or []
        if not all(isinstance(params, Mapping) for params in given):
            raise TypeError(
                "initial_params must be a dict of settings such as {'C': 10}, or a list of such "
                f"dicts, got {initial_params!r}."
            )
        rng = np.random.default_rng(tuner.seed)
        self.alternatives = alternatives
        self._initial = [alternatives.complete(params, rng) for params in given]
        # Any run of 2k evaluations holds a whole block of the design, which visits k alternatives.
        n_startup = max(tuner.design_size, 2 * len(alternatives.axes)) + len(given)
        self._tuner = replace(tuner, n_startup=n_startup)

    def propose(
        self, number: int, standings: Standings, running: Sequence[Floats]
    ) -> Candidate | None:
        """Return candidate `number`, or None if every setting has been tried."""
        space, history = self.alternatives.space, standings.history(running)
        while self._initial:
            alternative, params = self._initial.pop(0)
            point = self.alternatives.points(alternative, params)[0]
            if not Tried(space, history.regions()).contains(point[None])[0]:
                return Candidate(number, alternative, params)
        proposal = self._tuner.propose(space, history, number)
        if proposal.is_repeat:
            return None
        return Candidate(number, *self.alternatives.decode(proposal.position), proposal.particle)
