"""All that a search needs before its first fit."""

from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.budget import Budget
from dmpsorh_tune.search.engine.log import SearchLog
from dmpsorh_tune.search.engine.proposing import Proposer
from dmpsorh_tune.search.ensemble import HeldOut
from dmpsorh_tune.search.families import Family, Resource
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.search.workers import Pool

# Under a time budget an ensemble has at most this many members. That bounds its time to predict,
# and was chosen on the equal-time benchmark.
_MEMBERS_IF_TIMED = 6


@dataclass(frozen=True)
class Setup:
    """The search's arguments, checked and opened."""

    workload: Workload
    budget: Budget
    #: The whole space, and the models that it is divided among.
    alternatives: Alternatives
    families: list[Family]
    #: One for each family.
    proposers: list[Proposer]
    log: SearchLog
    pool: Pool
    refit: Any
    racing: bool
    batch_size: int
    #: The most models of the ensemble and what records their predictions, or 0 and None.
    max_models: int
    held_out: HeldOut | None

    @property
    def n_rows(self) -> int:
        """The number of all the rows."""
        return n_samples(self.workload.X)

    @property
    def has_ensemble(self) -> bool:
        """Whether several models may be averaged."""
        return self.max_models > 1 and not callable(self.refit)

    @property
    def n_final_models(self) -> int:
        """The most models that are fitted after the search."""
        if not self.max_models:
            return int(bool(self.refit))
        return min(self.max_models, _MEMBERS_IF_TIMED) if self.budget.is_timed else self.max_models

    def resource_of(self, candidate: Candidate) -> Resource:
        """Return what turns more time into a better model of a candidate's family."""
        return self.families[candidate.family].resource

    def seconds_of(self, fit: Fit) -> float:
        """Return how long a fit kept its worker. Scoring its training rows is not timed."""
        n_scored = self.log.n_folds if self.workload.return_train_score else 1
        return fit.fit_time + n_scored * fit.score_time
