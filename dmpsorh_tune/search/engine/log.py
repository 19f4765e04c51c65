"""The candidates of one search and their fits, in memory and in the checkpoint."""

from dataclasses import dataclass, replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.checkpoint import Checkpoint
from dmpsorh_tune.search.fitting import Callbacks, Task
from dmpsorh_tune.search.metrics import Metrics


@dataclass
class SearchLog:
    """Every change to a candidate goes through here, so that none is missing from the file."""

    candidates: list[Candidate]
    n_folds: int
    metrics: Metrics
    checkpoint: Checkpoint
    callbacks: Callbacks

    def __post_init__(self) -> None:
        for candidate in self.candidates:
            for fit in candidate.fits.values():
                self.metrics.notice(fit)

    def task(self, candidate: Candidate, fold: int) -> Task:
        """Return the task that fits one of a candidate's folds."""
        callback = self.callbacks.for_fold(candidate.number * self.n_folds + fold)
        return replace(Task.of_fold(candidate, fold), callback=callback)

    def add_candidate(self, candidate: Candidate) -> None:
        """Record a proposal, and give it its number."""
        candidate.number = len(self.candidates)
        self.candidates.append(candidate)
        self.checkpoint.write_candidate(candidate)

    def add_fit(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        """Record the outcome of one fold."""
        candidate.add(fold, fit)
        self.checkpoint.write_fit(candidate.number, fold, fit)
        self.metrics.notice(fit)

    def drop(self, candidate: Candidate, n_folds: int) -> None:
        """Record that a candidate lost its race on the first folds."""
        candidate.drop(n_folds)
        self.checkpoint.write_dropped(candidate.number, n_folds)
