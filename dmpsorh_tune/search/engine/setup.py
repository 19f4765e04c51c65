"""All that a search needs before its first fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine.budget import Budget
from dmpsorh_tune.search.engine.log import SearchLog
from dmpsorh_tune.search.engine.proposing import Proposer
from dmpsorh_tune.search.ensemble import HeldOut, Picker
from dmpsorh_tune.search.families import Plan, Resource
from dmpsorh_tune.search.fitting import Callbacks, Workload
from dmpsorh_tune.search.workers import Pool


@dataclass(frozen=True)
class Setup:
    """The search's arguments, checked and opened."""

    workload: Workload
    budget: Budget
    plan: Plan
    #: One for each family.
    proposers: list[Proposer]
    log: SearchLog
    pool: Pool
    callbacks: Callbacks
    refit: Any
    racing: bool
    batch_size: int
    #: The most models of the ensemble and what records their predictions, or 0 and None.
    max_models: int
    held_out: HeldOut | None

    @property
    def has_ensemble(self) -> bool:
        """Whether several models may be averaged."""
        return self.max_models > 1 and not callable(self.refit)

    def resource_of(self, candidate: Candidate) -> Resource:
        """Return what turns more time into a better model of a candidate's family."""
        return self.plan.families[candidate.family].resource

    def picker(self, folds: Sequence[int]) -> Picker:
        """Return what picks an ensemble's members, by their predictions on `folds`."""
        assert self.held_out, "only a search with an ensemble asks for it"
        return Picker(self.workload, self.held_out, self.log.metrics.followed, self.refit, folds)
