"""All that a search needs before its first fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.ensemble import HeldOut, Picker
from dmpsorh_tune.search.fitting import Callbacks, Task, Workload
from dmpsorh_tune.search.running.log import SearchLog
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.space import Plan
from dmpsorh_tune.search.workers import Pool


@dataclass(frozen=True)
class Setup:
    """What a search of so many candidates and a timed one have in common."""

    workload: Workload
    plan: Plan
    proposer: Proposer
    log: SearchLog
    pool: Pool
    callbacks: Callbacks
    refit: Any
    #: The most models of the ensemble and what records their predictions, or 0 and None.
    max_models: int
    held_out: HeldOut | None

    def refit_task(self, winner: Candidate) -> Task:
        """Return the task that gives ``best_estimator_``."""
        callback = self.callbacks.for_refit()
        return Task(winner.number, winner.setting, None, is_final=True, callback=callback)

    def picker(self, folds: Sequence[int]) -> Picker:
        """Return what picks an ensemble's members, by their predictions on `folds`."""
        assert self.held_out, "only a search with an ensemble asks for it"
        return Picker(self.workload, self.held_out, self.log.metrics.followed, self.refit, folds)
