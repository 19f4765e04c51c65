"""Trading time for a better model: a booster's learning rate, or a forest's number of trees."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from dmpsorh_tune.search.candidates import Candidate, Params
from dmpsorh_tune.search.space import Effort

#: The values that the search takes, from the quickest. Steps keep candidates comparable.
_RATES, _TREES = (0.28, 0.2, 0.14, 0.1, 0.07, 0.05), (8, 16, 32, 64, 100)
_USUAL_RATE, _USUAL_TREES = 0.1, 100
# A booster that finds its rounds takes about so many times as long as the model as given.
_STOPPED_OVER_GIVEN = 4.0
_FEWEST_ROUNDS, _N_JUDGED = 50, 20
# Large steps overshoot, so a booster that took few of them stopped a little short.
_ROUNDS_SHORT = 3
# The rate is divided by this power of the extra work. Smaller steps can go a little further before
# they overfit, and a booster that ran out of time needs more steps as much as smaller ones.
_TO_RATE, _TO_RATE_IF_CUT = 0.85, 0.5
_ENOUGH_FOR_BOOSTER = 2.5  # times its work in the search
_OTHER_SEEDS_FROM = 1_000_003


@dataclass(frozen=True)
class Dial:
    """Work is relative: twice the work takes twice the time. Without an `effort` it is always 1."""

    effort: Effort | None

    def values(self) -> tuple[float, ...]:
        """Return the values that the search takes."""
        return () if not self.effort else _TREES if self.counts_trees else _RATES

    def work(self, setting: Params) -> float:
        """Return the work of a setting, where a model with the usual value has 1."""
        if not self.effort:
            return 1.0
        if self.counts_trees:
            return float(setting.get(self.effort.name, _USUAL_TREES) / _USUAL_TREES)
        if self.effort.name not in setting:
            return 1 / _STOPPED_OVER_GIVEN
        return float(_USUAL_RATE / setting[self.effort.name])

    def within(self, work: float) -> Params:
        """Return the search's most thorough value that needs no more `work`, or its quickest."""
        if not self.effort:
            return {}
        settings: list[Params] = [{self.effort.name: value} for value in self.values()]
        return next((s for s in reversed(settings) if self.work(s) <= work), settings[0])

    def least_work(self, candidates: Sequence[Candidate]) -> float:
        """Return the work below which a booster would stop after too few rounds to tell much."""
        finished = [(c, c.rounds) for c in candidates[:_N_JUDGED] if c.finds_rounds]
        per_work = [r.number / self.work(c.fixed) for c, r in finished if r and not r.was_cut]
        return _FEWEST_ROUNDS / statistics.median(per_work) if self.effort and per_work else 0.0

    def headroom(self, candidate: Candidate) -> float:
        """Return how many times a candidate's work may still pay."""
        if not self.effort:
            return 1.0
        if self.counts_trees:
            return max(self.effort.range.high / (_USUAL_TREES * self.work(candidate.setting)), 1)
        rate = candidate.fixed.get(self.effort.name, self.effort.range.low)
        return float(max(rate / self.effort.range.low, 1))

    @property
    def counts_trees(self) -> bool:
        """Whether the work is a forest's number of trees."""
        return self.effort is not None and self.effort.kind == "trees"

    def enough(self, candidate: Candidate) -> float:
        """Return how many times its work a member should have, before another shares the time."""
        wanted = 1 / self.work(candidate.setting) if self.counts_trees else _ENOUGH_FOR_BOOSTER
        return min(wanted, self.headroom(candidate))

    def quality(self, factor: float) -> float:
        """Return a model's weight beside one with `factor` times less work."""
        return factor if self.counts_trees else factor**2

    def raised(self, candidate: Candidate, factor: float) -> Params:
        """Return what to change for a model that takes `factor` times as long."""
        factor, rounds = min(factor, self.headroom(candidate)), candidate.rounds
        if not self.effort or factor <= 1:
            return {}
        # With the winner's seed it would draw the same rows and columns, or grow the same trees.
        seed_name = self.effort.seed_name
        changes: Params = {seed_name: _OTHER_SEEDS_FROM + candidate.number} if seed_name else {}
        if self.counts_trees:
            n_trees = round(_USUAL_TREES * self.work(candidate.setting) * factor)
            return changes | {self.effort.name: n_trees}
        slower = factor ** (_TO_RATE_IF_CUT if rounds and rounds.was_cut else _TO_RATE)
        changes[self.effort.name] = float(f"{candidate.fixed[self.effort.name] / slower:.3g}")
        if rounds:
            changes[rounds.name] = round((rounds.number + _ROUNDS_SHORT) * factor)
        return changes
