"""The decisions of a search: which candidates to propose, and which to drop.

Candidates are judged one by one in the order of their numbers, and a window of later ones is in
flight. Every decision follows from the judged candidates alone, so neither the number of workers
nor the duration of fits can change it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.running.always_failing import EVIDENCE, sound_scores
from dmpsorh_tune.search.running.batch_size import max_in_flight
from dmpsorh_tune.search.running.log import SearchLog
from dmpsorh_tune.search.running.proposing import Proposer
from dmpsorh_tune.search.running.racing import stages
from dmpsorh_tune.search.running.standings import Standings
from dmpsorh_tune.search.running.stopping import Stopping


class Priority(IntEnum):
    """How much a fit is wanted. The last two are speculative: they are for idle workers only."""

    NEEDED = 0
    #: A later fold of a candidate that has passed a stage of its race.
    LIKELY = 1
    #: A later fold of a candidate that has no score yet.
    BLIND = 2


class Wanted(NamedTuple):
    """A fit to run."""

    priority: Priority
    number: int
    fold: int


class _RacePosition(NamedTuple):
    #: The number of folds that a candidate has to finish next, or on which it loses.
    stage: int
    hopeless: bool


class Window:
    """The candidates in flight.

    A resumed search takes the same steps as an unbroken one. It finds some of the candidates and
    fits already there, and so skips only their cost.
    """

    def __init__(
        self,
        log: SearchLog,
        proposer: Proposer,
        stopping: Stopping,
        *,
        batch_size: int,
        racing: bool,
        error_score: float | str,
    ) -> None:
        self.log, self.stopping, self.batch_size = log, stopping, batch_size
        self._proposer, self._racing, self._error_score = proposer, racing, error_score
        proposer.start_with(int(min(batch_size, stopping.n_iter)))
        all_folds = np.ones(log.n_folds, dtype=bool)
        self.standings = Standings(proposer.alternatives, log.metrics.named, all_folds)
        self._stages = stages(log.n_folds) if racing else [log.n_folds]
        #: Errors in folds that a race may yet throw away, by candidate and fold.
        self._errors: dict[tuple[int, int], Exception] = {}

    @property
    def stop_reason(self) -> str | None:
        """Why the search is over, if it is."""
        return self.stopping.reason(self.standings.count, self.standings.improved_at)

    def take(self, number: int, fold: int, result: Fit | Exception) -> None:
        """Take the outcome of a fit. An error is raised once it is clear that its fold counts."""
        if number < self.standings.count:  # it was dropped meanwhile
            return
        if isinstance(result, Fit):
            self.log.add_fit(self.log.candidates[number], fold, result)
        elif self._racing:
            self._errors[number, fold] = result
        else:
            raise result

    def advance(self) -> bool:
        """Propose or judge one candidate. Tell whether either could be done."""
        n_judged, number = self.standings.count, len(self.log.candidates)
        has_room = number < min(self._limit(), n_judged + max_in_flight(self.batch_size, number))
        if has_room and not self.stopping.is_too_late(number):
            self._propose(number)
            return True
        if n_judged < number and self._is_decided(self.log.candidates[n_judged]):
            self._judge(self.log.candidates[n_judged])
            return True
        return False

    def wanted(self, n_workers: int) -> list[Wanted]:
        """Return the fits to run, the most wanted first."""
        in_flight, fits = self.log.candidates[self.standings.count : self._limit()], []
        # With a candidate for each worker none is idle for long, so blind fits would only delay.
        lowest = Priority.BLIND if len(in_flight) < n_workers else Priority.LIKELY
        for candidate in in_flight:
            if self.stopping.is_too_late(candidate.number):
                break
            missing = candidate.missing(self.log.n_folds)
            # The race may change before this candidate's turn, but is the best guide till then.
            if not missing or (position := self._position(candidate)).hopeless:
                continue
            later = Priority.LIKELY if position.stage > 1 else Priority.BLIND
            for fold in missing:
                priority = Priority.NEEDED if fold < position.stage else later
                if priority <= lowest and (candidate.number, fold) not in self._errors:
                    fits.append(Wanted(priority, candidate.number, fold))
        # Blind fits go fold by fold, since an early fold is the likeliest to be needed.
        return sorted(
            fits, key=lambda f: (f.priority, f.fold if f.priority == Priority.BLIND else 0)
        )

    def _limit(self) -> int:
        return int(self.stopping.limit(self.standings.count, self.standings.improved_at))

    def _propose(self, number: int) -> None:
        history = self.standings.history(self.log.candidates[self.standings.count :])
        if candidate := self._proposer.propose(number, history):
            candidate.raced = self._racing
            self.log.add_candidate(candidate)
            return
        self.stopping.n_settings = number
        if self.stop_reason and self.standings.improved_at is None:
            self._use_sound_scores()

    def _position(self, candidate: Candidate) -> _RacePosition:
        missing = candidate.missing(self.log.n_folds)
        can_lose = self.standings.improved_at and not candidate.is_as_given
        for stage in self._stages[:-1] if can_lose else []:
            if missing and missing[0] < stage:
                return _RacePosition(stage, hopeless=False)
            if self.standings.is_hopeless(candidate, stage):
                return _RacePosition(stage, hopeless=True)
        return _RacePosition(self.log.n_folds, hopeless=False)

    def _is_decided(self, candidate: Candidate) -> bool:
        """Run a candidate's race as far as its fits allow. Tell whether it is over."""
        missing = candidate.missing(self.log.n_folds)
        if not missing and (candidate.dropped or not candidate.raced):
            return True
        position = self._position(candidate)
        if position.hopeless:
            self.log.drop(candidate, position.stage)
        elif missing and (error := self._errors.get((candidate.number, missing[0]))):
            raise error
        return position.hopeless or not missing

    def _judge(self, candidate: Candidate) -> None:
        self.standings.add(candidate)
        self.log.limit_predictions(candidate, np.flatnonzero(self.standings.folds).tolist())
        enough = min(EVIDENCE, max(self.stopping.patience or EVIDENCE, 3))
        is_time = self.standings.count % enough == 0 or self.stop_reason
        if is_time and self.standings.improved_at is None:
            self._use_sound_scores()

    def _use_sound_scores(self) -> None:
        """No candidate has a score yet. Judge by another metric or fewer folds, if that helps."""
        judged, metrics = self.log.candidates[: self.standings.count], self.log.metrics
        if sound := sound_scores(judged, metrics, self.log.n_folds, self._error_score):
            metrics.follow(sound.metric)
            self.standings = Standings(self._proposer.alternatives, sound.metric, sound.folds)
            for candidate in judged:
                self.standings.add(candidate)
