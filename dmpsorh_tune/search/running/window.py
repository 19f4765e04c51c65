"""The decisions of a search: which candidates to propose, which to drop, and when to stop.

Candidates are *settled* one by one in the order of their numbers, and a window of them beyond the
last settled one is in flight. Every decision follows from the settled candidates alone, so neither
the number of workers nor the duration of fits can change it.
"""

import time

import numpy as np

from dmpsorh_tune.search.candidates import Candidate, Fit, contenders
from dmpsorh_tune.search.checkpoint import Checkpoint
from dmpsorh_tune.search.metrics import Metrics
from dmpsorh_tune.search.running.plan import Plan
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.racing import stages
from dmpsorh_tune.search.running.rescue import EVIDENCE, rescue
from dmpsorh_tune.search.running.standings import Standings

# How much a fit is wanted. The last two are only for workers that would otherwise be idle: the
# later folds of a candidate that has passed a stage of its race, and of one not judged yet.
NEEDED, LIKELY, BLIND = range(3)


class Window:
    """The candidates of one search.

    A resumed search takes the same steps as an unbroken one. It finds some of the candidates and
    fits already there, and so skips only their cost.
    """

    def __init__(
        self,
        plan: Plan,
        proposer: Proposer,
        metrics: Metrics,
        checkpoint: Checkpoint,
        error_score: float | str,
    ) -> None:
        self.plan, self.metrics, self.error_score = plan, metrics, error_score
        self._proposer, self._checkpoint = proposer, checkpoint
        proposer.start_with(min(plan.window, plan.n_iter))
        self.candidates = checkpoint.candidates[: plan.n_iter]
        for candidate in self.candidates:
            for fit in candidate.fits.values():
                metrics.notice(fit)
        all_folds = np.ones(plan.n_folds, dtype=bool)
        self.standings = Standings(proposer.alternatives, metrics.named, all_folds)
        self._stages = stages(plan.n_folds) if plan.racing else [plan.n_folds]
        self._exhausted = False
        self._contenders: list[Candidate] = []
        #: Errors in folds that a race may yet throw away, by candidate and fold.
        self._errors: dict[tuple[int, int], Exception] = {}

    def finished(self) -> list[Candidate]:
        """Return the candidates that have run all their folds, or were dropped."""
        return [c for c in self.candidates if c.is_finished(self.plan.n_folds)]

    def take(self, number: int, fold: int, result: Fit | Exception) -> None:
        """Take the outcome of a fit. An error is raised once it is clear that its fold counts."""
        candidate = self.candidates[number]
        if number < self.standings.count:  # it was dropped meanwhile
            return
        if isinstance(result, Exception):
            if not self.plan.racing:
                raise result
            self._errors[number, fold] = result
            return
        candidate.add(fold, result)
        self._checkpoint.write_fit(number, fold, result)
        self.metrics.notice(result)

    @property
    def stop_reason(self) -> str | None:
        """Why the search is over, if it is."""
        if self.standings.count < self._limit():
            return None
        if self.standings.count == self.plan.n_iter:
            return "n_iter"
        return "exhausted" if self._exhausted else "patience"

    def advance(self) -> bool:
        """Propose or settle one candidate. Tell whether either could be done."""
        settled, number = self.standings.count, len(self.candidates)
        if number < min(
            self._limit(), settled + self.plan.reach(number)
        ) and not self.is_out_of_time(number):
            history = self.standings.history(self.candidates[settled:])
            if (new := self._proposer.propose(number, history)) is None:
                self._exhausted = True
                if self.stop_reason and self.standings.improved_at is None:
                    self._rescue()
            else:
                new.raced = self.plan.racing
                self.candidates.append(new)
                self._checkpoint.write_candidate(new)
            return True
        if settled < number and self._is_decided(self.candidates[settled]):
            self._settle(self.candidates[settled])
            return True
        return False

    def is_out_of_time(self, number: int) -> bool:
        """Tell whether it is too late for a candidate. The first always runs, to be refitted."""
        return number > 0 and time.time() >= self.plan.deadline

    def wanted(self, n_workers: int) -> list[tuple[int, int, int]]:
        """Return the fits to run, as (how much it is wanted, candidate, fold), the most first."""
        in_flight, result = self.candidates[self.standings.count : self._limit()], []
        # With a candidate for each worker, none is idle for long, and a blind guess is in the way.
        least = BLIND if len(in_flight) < n_workers else LIKELY
        for candidate in in_flight:
            if self.is_out_of_time(candidate.number):
                break
            missing = candidate.missing(self.plan.n_folds)
            # The race may change before this candidate's turn, but is the best guide till then.
            stage, hopeless = self._progress(candidate) if missing else (0, False)
            for fold in [] if hopeless else missing:
                want = NEEDED if fold < stage else LIKELY if stage > 1 else BLIND
                if want <= least and (candidate.number, fold) not in self._errors:
                    result.append((want, fold if want == BLIND else 0, candidate.number, fold))
        return [(want, number, fold) for want, _, number, fold in sorted(result)]

    def _limit(self) -> int:
        """Return how many candidates there will be at least, by what is settled so far."""
        plan, standings = self.plan, self.standings
        limit = len(self.candidates) if self._exhausted else plan.n_iter
        if plan.patience is None:
            return limit
        since = standings.count + 1 if standings.improved_at is None else standings.improved_at
        return min(limit, max(since, self._checkpoint.n_before_change) + plan.patience)

    def _progress(self, candidate: Candidate) -> tuple[int, bool]:
        """Return the stage that a candidate has to finish, or where it loses, and whether so."""
        missing = candidate.missing(self.plan.n_folds)
        for stage in self._stages[:-1] if self.standings.improved_at else []:
            if missing and missing[0] < stage:
                return stage, False
            if self.standings.is_hopeless(candidate, stage):
                return stage, True
        return self.plan.n_folds, False

    def _is_decided(self, candidate: Candidate) -> bool:
        """Run a candidate's race as far as its fits allow. Tell whether it is over."""
        missing = candidate.missing(self.plan.n_folds)
        if not missing and (candidate.dropped or not candidate.raced):
            return True
        stage, hopeless = self._progress(candidate)
        if hopeless:
            candidate.drop(stage)
            self._checkpoint.write_dropped(candidate.number, stage)
        elif missing and (error := self._errors.get((candidate.number, missing[0]))):
            raise error
        return hopeless or not missing

    def _settle(self, candidate: Candidate) -> None:
        self.standings.add(candidate)
        self._limit_outputs(candidate)
        count, enough = self.standings.count, min(EVIDENCE, max(self.plan.patience or EVIDENCE, 3))
        if self.standings.improved_at is None and (count % enough == 0 or self.stop_reason):
            self._rescue()

    def _limit_outputs(self, newest: Candidate) -> None:
        """Let only the contenders keep their predictions, so that memory stays level."""
        if any(fit.output is not None for fit in newest.fits.values()):
            held, folds = [*self._contenders, newest], np.flatnonzero(self.standings.folds).tolist()
            self._contenders = contenders(held, self.standings.metric, self.plan.n_folds, folds)
            for candidate in held:
                if not any(candidate is contender for contender in self._contenders):
                    candidate.forget_outputs()

    def _rescue(self) -> None:
        settled = self.candidates[: self.standings.count]
        if judge_by := rescue(settled, self.metrics, self.plan.n_folds, self.error_score):
            self.metrics.follow(judge_by[0])
            self.standings = Standings(self._proposer.alternatives, *judge_by)
            for candidate in settled:
                self.standings.add(candidate)
