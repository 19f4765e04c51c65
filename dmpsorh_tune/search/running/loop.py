"""The search itself: propose a batch, run its folds, learn, and decide whether to go on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.checkpoint import Checkpoint
from dmpsorh_tune.search.metrics import Metrics
from dmpsorh_tune.search.running.one_fit import Task
from dmpsorh_tune.search.running.progress import Progress
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.racing import stages
from dmpsorh_tune.search.running.standings import Standings
from dmpsorh_tune.search.running.workers import Runner


@dataclass(frozen=True)
class Plan:
    """How far to search, and in what steps. `deadline` is a ``time.time()``."""

    n_iter: int
    n_folds: int
    batch_size: int
    racing: bool
    patience: int | None
    deadline: float


@dataclass
class Loop:
    """One run of a search.

    A resumed search takes the same steps as an unbroken one. It finds some of the candidates and
    fits already there, and so skips only their cost.
    """

    plan: Plan
    proposer: Proposer
    metrics: Metrics
    checkpoint: Checkpoint
    #: Returns the callbacks' arguments for the fit with a given id.
    reporting: Callable[[int], dict[str, Any]]
    candidates: list[Candidate] = field(init=False)

    def __post_init__(self) -> None:
        self.candidates = self.checkpoint.candidates(self.proposer.alternatives)
        del self.candidates[self.plan.n_iter :]
        self._standings = Standings(self.proposer.alternatives, self.plan.n_folds)
        for candidate in self.candidates:
            for fit in candidate.fits.values():
                self.metrics.notice(fit)

    def finished(self) -> list[Candidate]:
        """Return the candidates that have no fit left to run."""
        return [c for c in self.candidates if c.is_finished(self.plan.n_folds)]

    def run(self, runner: Runner, progress: Progress) -> str:
        """Search, and return the reason for stopping."""
        plan, standings = self.plan, self._standings
        while standings.count < plan.n_iter:
            end = min(plan.n_iter, (standings.count // plan.batch_size + 1) * plan.batch_size)
            if plan.patience is not None and standings.improved_at is not None:
                end = min(end, standings.improved_at + plan.patience)
            if end == standings.count:
                return "patience"
            if not (batch := self._batch(end)):
                return "exhausted"
            if not self._evaluate(batch, runner):
                return "timeout"
            for candidate in batch:
                standings.add(candidate, self._scores(candidate, len(candidate.fits)))
            progress.show(standings.count, standings.best_score)
        return "n_iter"

    def _batch(self, end: int) -> list[Candidate]:
        """Return the candidates from the first unsettled one up to number `end`."""
        running: list[Floats] = []
        for number in range(self._standings.count, end):
            if number == len(self.candidates):
                if (new := self.proposer.propose(number, self._standings, running)) is None:
                    break
                self.checkpoint.write_candidate(new, self.proposer.alternatives)
                self.candidates.append(new)
            candidate = self.candidates[number]
            running += self.proposer.alternatives.points(candidate.alternative, candidate.params)
        return self.candidates[self._standings.count : end]

    def _evaluate(self, batch: list[Candidate], runner: Runner) -> bool:
        """Finish the batch. Return False if time ran out first."""
        n_folds = self.plan.n_folds
        race = self._standings.race() if self.plan.racing else None
        for stage in stages(n_folds) if race else [n_folds]:
            alive = [c for c in batch if not c.is_finished(n_folds)]
            missing = [(c, fold) for c in alive for fold in range(stage) if fold not in c.fits]
            if missing:
                runner([self._task(candidate, fold) for candidate, fold in missing], self._take)
            if any(fold not in candidate.fits for candidate, fold in missing):
                return False
            for c in alive:
                if (
                    race
                    and len(c.fits) == stage < n_folds
                    and race.is_hopeless(self._scores(c, stage))
                ):
                    self.checkpoint.write_dropped(c.number)
                    c.dropped = True
        return True

    def _task(self, candidate: Candidate, fold: int) -> Task:
        plan, number = self.plan, candidate.number
        reporting = {
            "split_progress": (fold, plan.n_folds),
            "candidate_progress": (number, plan.n_iter),
            **self.reporting(number * plan.n_folds + fold),
        }
        # The first candidate always finishes, so that there is something to refit.
        return Task(
            number, fold, candidate.params, plan.deadline if number else math.inf, reporting
        )

    def _take(self, number: int, fold: int, fit: Fit) -> None:
        self.checkpoint.write_fit(number, fold, fit)
        self.candidates[number].fits[fold] = fit
        self.metrics.notice(fit)

    def _scores(self, candidate: Candidate, n_folds: int) -> Floats:
        return candidate.scores(self.metrics.followed, self.plan.n_folds)[:n_folds]
