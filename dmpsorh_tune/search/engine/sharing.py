"""Which family's turn it is: the budget goes to where it should gain most."""

from collections.abc import Mapping

import numpy as np

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.ensemble import rough_weights

_LEAST_CLAIM = 0.04  # so that no family is given up on a few settings
_ENSEMBLE_PART = 0.75  # of a claim comes from the family's weight in an ensemble, if there is one


class Sharing:
    """A family's claim is high if it may yet win, or if an average would give it much weight."""

    def __init__(self, setup: Setup, board: Leaderboard) -> None:
        self._setup, self._board = setup, board
        self._weights: dict[tuple[int, ...], dict[int, float]] = {}

    def next_family(self, spent: Mapping[int, float]) -> int:
        """Return the family that has `spent` least for its claim."""
        claims = self.claims() if len(spent) > 1 else {}
        return min(spent, key=lambda family: spent[family] / claims.get(family, _LEAST_CLAIM))

    def claims(self) -> dict[int, float]:
        """Return the share of the budget that each family with a score deserves."""
        board, leader = self._board, self._board.leader
        ranked = {f.index: own for f in self._setup.plan.families if (own := board.ranked(f.index))}
        if leader is None or len(ranked) == 1:
            return dict.fromkeys(ranked, 1.0)
        best = {family: board.score(own[0]) for family, own in ranked.items()}
        # What tuning has gained on a middling setting is a measure of what it may yet gain.
        gained = {f: best[f] - board.score(own[len(own) // 2]) for f, own in ranked.items()}
        weights = self._weights_of([own[0] for own in ranked.values()])
        claims = {}
        for family, own in ranked.items():
            gap, hope = best[leader.family] - best[family], gained[family] + gained[leader.family]
            closeness = hope**2 / (hope**2 + gap**2) if gap > 0 else 1.0
            closeness *= own[0].number not in board.barred
            part = _ENSEMBLE_PART if weights else 0
            claim = (1 - part) * closeness + part * weights.get(family, 0)
            claims[family] = max(claim, _LEAST_CLAIM)
        return {family: claim / sum(claims.values()) for family, claim in claims.items()}

    def _weights_of(self, best: list[Candidate]) -> dict[int, float]:
        setup, key = self._setup, tuple(candidate.number for candidate in best)
        if setup.held_out and setup.has_ensemble and key not in self._weights:
            weights = rough_weights(setup.workload, setup.held_out, best, self._board.folds[0])
            found = {c.family: float(weight) for c, weight in zip(best, weights, strict=True)}
            self._weights = {key: found if np.any(weights) else {}}
        return self._weights.get(key, {})
