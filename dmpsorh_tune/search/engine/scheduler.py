"""The decisions of a search: which candidate to propose, which fold to fit, and whom to drop.

Without a time budget, candidates are admitted to the leaderboard in the order of their numbers, and
a window of later ones is in flight. Every decision follows from the admitted ones, so neither the
number of workers nor the duration of fits can change it. A resumed search takes the same steps, and
finds some candidates and fits already there. Under a time budget each fit is admitted as it comes.
"""

import math
import time
from collections import Counter
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from dmpsorh_tune.search.candidates import (
    MAX_WITH_PREDICTIONS,
    Candidate,
    Fit,
    best_of_each_family,
)
from dmpsorh_tune.search.engine.allocator import MAX_PASSED_OVER, Allocator
from dmpsorh_tune.search.engine.always_failing import sound_scores
from dmpsorh_tune.search.engine.batch_size import max_in_flight
from dmpsorh_tune.search.failures import MAX_UNSCORED, MIN_UNSCORED, fail_whatever_the_setting
from dmpsorh_tune.search.families import Family
from dmpsorh_tune.search.fitting import Deadline, Task
from dmpsorh_tune.search.progress import Progress
from dmpsorh_tune.search.workers import Outcome, Schedule
from dmpsorh_tune.tuning.racing import stages

# A model of a list is left out if its first four candidates fail while another works. A guess.
_FAILURES_BESIDE_OTHERS = 4
# Without any score, a timed search gives up after this many candidates. It is a guess.
_FAILURES_IF_TIMED = 30


class Priority(IntEnum):
    """How much a fit is wanted. The last two are speculative: they are for idle workers only."""

    NEEDED = 0
    #: A later fold of a candidate that has passed a stage of its race.
    LIKELY = 1
    #: A later fold of a candidate that has no score yet.
    BLIND = 2


class _Wanted(NamedTuple):
    priority: Priority
    candidate: Candidate
    fold: int


class _RacePosition(NamedTuple):
    #: The number of folds that a candidate has to finish next, or on which it loses.
    stage: int
    hopeless: bool


class Scheduler(Schedule):
    """The schedule of the search itself. All that depends on the clock is left to the allocator."""

    def __init__(self, allocator: Allocator, progress: Progress) -> None:
        self.allocator, self.board, self._progress = allocator, allocator.board, progress
        self._setup, self._log, self._budget = allocator.setup, allocator.log, allocator.budget
        #: Whether candidates are admitted in order, as they are without a time budget.
        self._in_order = not self._budget.is_timed
        #: The candidate's number and the fold of each fit under way.
        self._running: set[tuple[int, int | None]] = set()
        #: Errors in folds that a race may yet throw away, by candidate and fold.
        self._errors: dict[tuple[int, int], Exception] = {}
        self._lost: set[int] = set()
        self._with_predictions = {c.number for c in self._log.candidates}
        self._has_tried_mending = 0

    # What the loop asks.

    def next_task(self) -> Task | None:
        while not (self.is_over or self._is_full):
            # A single worker in order waits for every decision, which may spare it the next fit.
            is_eager = self._setup.pool.n_workers > 1 or not self._in_order
            if is_eager and (task := self._next_fit(speculate=False)):
                return task
            if not self._advance():
                return self._next_fit(speculate=self._in_order)
        return None

    def take(self, outcome: Outcome) -> None:
        task, result = outcome.task, outcome.result
        assert task.fold is not None
        self._running.remove((task.number, task.fold))
        if result is None or (self._in_order and task.number < len(self.board.admitted)):
            return  # it was too late to begin, or was dropped meanwhile
        if isinstance(result, Fit):
            self._record(self._log.candidates[task.number], task.fold, result)
        elif self._setup.racing and self._in_order:
            self._errors[task.number, task.fold] = result  # raised once it is clear that it counts
        else:
            raise result

    @property
    def is_over(self) -> bool:
        return self._in_order and len(self.board.admitted) >= self._limit().n_candidates

    @property
    def give_up_at(self) -> float:
        return self.allocator.give_up_at

    # What came of it.

    @property
    def stop_reason(self) -> str:
        """Why the search ended."""
        limit = self._limit()
        if len(self.board.admitted) >= limit.n_candidates:
            return limit.reason
        return "timeout" if self._in_order else "time_budget"

    @property
    def ranked_folds(self) -> list[int]:
        """The folds that the results are ranked on."""
        return list(range(self._log.n_folds)) if self._in_order else self.board.folds

    def finished(self) -> list[Candidate]:
        """Return the candidates that have a result. The unranked ones are marked dropped."""
        board, n_folds = self.board, self._log.n_folds
        if self._in_order:
            shown = [c for c in self._log.candidates if c.is_finished(n_folds) or self._is_aside(c)]
            unranked = {c.number for c in shown if c.dropped or self._is_aside(c)}
        else:
            shown = [c for c in self._log.candidates if c.fits]
            unranked = {
                c.number for c in shown if not (board.is_complete(c) or board.has_failed(c))
            }
        unranked |= board.barred.keys() - {board.leader.number if board.leader else -1}
        return [replace(c, dropped=c.number in unranked) for c in shown]

    # Limits.

    def _limit(self) -> "_Limit":
        """Return how many candidates there will be at least, if time allows, and why no more."""
        log, leader = self._log, self.board.leader
        limits = [_Limit(self.allocator.most_candidates, "n_iter")]
        if not (self._open_families() or any(self.allocator.passed_over.values())):
            limits.append(_Limit(len(log.candidates), "exhausted" if leader else "failed"))
        since = leader.number + 1 if leader else len(self.board.admitted) + 1
        patient_until = max(since, log.checkpoint.n_before_change) + self._budget.patience
        if len(proposers := self._setup.proposers) > 1:  # each model of a list is tried first
            patient_until = max(patient_until, sum(proposer.n_opening for proposer in proposers))
        limits.append(_Limit(patient_until, "patience"))
        return min(limits, key=lambda limit: limit.n_candidates)

    def _open_families(self) -> list[int]:
        proposers, left_out = self._setup.proposers, self.allocator.left_out
        indices = [p.family.index for p in proposers if p.waiting or not p.is_exhausted]
        return [index for index in indices if index not in left_out]

    @property
    def _is_full(self) -> bool:
        """Under a time budget no fit queues, since it was planned for the moment of its start."""
        return not self._in_order and len(self._running) >= self._setup.pool.n_workers

    # Candidates.

    def _advance(self) -> bool:
        """Propose or admit one candidate. Tell whether anything has changed."""
        n_admitted, number = len(self.board.admitted), len(self._log.candidates)
        window = max_in_flight(self._setup.batch_size, number)
        has_room = number < min(self._limit().n_candidates, n_admitted + window)
        if has_room and time.time() < self._budget.start_by(number) and self._propose():
            return True
        if n_admitted < number and self._is_decided(self._log.candidates[n_admitted]):
            self._admit(self._log.candidates[n_admitted])
            return True
        return self._mend_scores()

    def _propose(self) -> bool:
        """Ask the family whose turn it is for a candidate. Tell whether anything has changed."""
        counts = Counter(c.family for c in self._log.candidates if self.board.is_comparable(c))
        proposers, leader, allocator = self._setup.proposers, self.board.leader, self.allocator
        families = [
            f for f in self._open_families() if allocator.n_passed_over[f] < MAX_PASSED_OVER
        ]
        if not families:
            return False

        def turn(family: int) -> tuple[float, float]:
            """Each model is tried before any is tuned. Then the leading one has a double share."""
            spent = allocator.seconds_spent[family] or counts[family]
            if counts[family] < proposers[family].n_opening:
                return counts[family], spent
            return math.inf, spent / 2 if leader and leader.family == family else spent

        family = min(families, key=turn)
        history = self.board.history(family, allocator.passed_over[family])
        if (candidate := proposers[family].propose(history)) and allocator.accepts(candidate):
            candidate.raced = self._setup.racing
            self._log.add_candidate(candidate)
            if not self._in_order:
                self.board.admit(candidate)
            if candidate.is_as_given and (fit := allocator.probe_fits.pop(family, None)):
                self._record(candidate, self.board.order[0], fit)
        return True

    def _record(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        self._log.add_fit(candidate, fold, fit)
        self._with_predictions.add(candidate.number)
        if not self._in_order:
            self._admit(candidate)
        self.allocator.take(candidate, fit)

    def _admit(self, candidate: Candidate) -> None:
        board = self.board
        board.admit(candidate)
        self._setup.families[candidate.family].early_stopping.notice(candidate)
        self._mend_scores()
        if self._keeps_failing(self._setup.families[candidate.family]):
            self.allocator.left_out.add(candidate.family)
        self._forget()
        n_done = len(board.admitted) - (0 if self._in_order else len(self._running))
        self._progress.show(n_done, board.score(board.leader) if board.leader else -math.inf)

    def _keeps_failing(self, family: Family) -> bool:
        """Tell whether so many of a family's candidates have failed that it is to get no more."""
        board, workload = self.board, self._setup.workload
        own = [c for c in board.admitted if c.family == family.index and c.fits]
        if not all(map(board.has_failed, own)):
            return False
        most = math.inf if self._in_order else _FAILURES_IF_TIMED
        if len(own) >= (_FAILURES_BESIDE_OTHERS if board.leader else most):
            return True
        return fail_whatever_the_setting(own, workload, is_default_space=family.is_default)

    def _forget(self) -> None:
        """Let only the best keep their held-out predictions, so that memory stays level."""
        best = best_of_each_family(self.board.ranked(), MAX_WITH_PREDICTIONS)
        kept = {c.number for c in [*best, *self._unfinished()[:MAX_WITH_PREDICTIONS]]}
        for number in self._with_predictions - kept:
            if number < len(self.board.admitted):
                self._log.candidates[number].forget_predictions()
                self._with_predictions.remove(number)

    def _mend_scores(self) -> bool:
        """If no candidate has a score, judge by another metric or fewer folds, if that helps."""
        board, log = self.board, self._log
        if board.leader:
            return False
        tried = [c for c in board.admitted if len(c.fits) == log.n_folds and board.is_comparable(c)]
        is_last = len(board.admitted) >= self._limit().n_candidates and not self._running
        most = MAX_UNSCORED if self._in_order else MIN_UNSCORED
        is_due = len(tried) % min(most, max(self._budget.patience, MIN_UNSCORED)) == 0 or is_last
        if len(tried) <= self._has_tried_mending or not is_due:
            return False
        self._has_tried_mending, error_score = len(tried), self._setup.workload.error_score
        sound = sound_scores(
            tried, log.metrics, log.n_folds, error_score, needs_all_folds=self._in_order
        )
        if sound:
            log.metrics.follow(sound.metric)
            board.reset([k for k in board.order if k in sound.folds], board.n_rows, board.admitted)
        return sound is not None

    # Folds.

    def _unfinished(self) -> list[Candidate]:
        """Return the candidates that may be given a fold, in the order of their claims."""
        board, candidates = self.board, self._log.candidates
        if self._in_order:
            last = int(min(self._limit().n_candidates, len(candidates)))
            return [c for c in candidates[len(board.admitted) : last] if not self._is_aside(c)]
        racing = [c for c in board.incomplete() if c.number not in self._lost and not c.dropped]
        return self._first_failures() + sorted(racing, key=lambda c: not c.is_as_given)

    def _first_failures(self) -> list[Candidate]:
        """Return those that get every fold, since none has a score and a fold may be at fault."""
        board = self.board
        failed = [] if board.leader else [c for c in board.admitted if board.has_failed(c)]
        is_due = len(failed) >= MIN_UNSCORED or not self._open_families()
        return failed[:MIN_UNSCORED] if is_due else []

    def _folds_for(self, candidate: Candidate) -> list[int]:
        """Return the folds that a candidate is to have, in their order."""
        if self._in_order:
            return list(range(self._log.n_folds))
        return self.board.order if self.board.has_failed(candidate) else self.board.folds

    def _is_aside(self, candidate: Candidate) -> bool:
        """Tell whether a stored candidate is only shown, as one trained against the clock is."""
        return bool(candidate.fits) and not self.board.is_comparable(candidate)

    def _next_fit(self, *, speculate: bool) -> Task | None:
        pool = self._setup.pool
        if self._in_order and len(self._running) >= self._setup.batch_size * self._log.n_folds:
            return None
        # Speculative fits never queue, or they would delay a fit that is needed.
        speculate &= len(self._running) < pool.n_workers
        wanted = []
        for candidate in self._unfinished():
            for fit in self._wanted(candidate):
                if fit.priority == Priority.NEEDED:
                    return self._start(fit)
                wanted += [fit] if speculate else []
        # An early fold is the likeliest to be needed.
        wanted.sort(key=lambda fit: (fit.priority, fit.fold))
        return self._start(wanted[0]) if wanted else None

    def _wanted(self, candidate: Candidate) -> list[_Wanted]:
        folds, missing = self._folds_for(candidate), candidate.missing(self._log.n_folds)
        busy = self._running | self._errors.keys()
        free = [k for k in folds if k in missing and (candidate.number, k) not in busy]
        if not free or time.time() >= self._budget.start_by(candidate.number):
            return []
        # The race may change before this candidate's turn, but is the best guide till then.
        position = self._position(candidate, folds)
        if position.hopeless and not self._in_order:
            self._lost.add(candidate.number)
        if position.hopeless or not self.allocator.has_time_for(candidate, len(free)):
            return []
        later = Priority.LIKELY if position.stage > 1 else Priority.BLIND
        needed = folds[: position.stage]
        return [_Wanted(Priority.NEEDED if k in needed else later, candidate, k) for k in free]

    def _start(self, fit: _Wanted) -> Task:
        _, candidate, fold = fit
        self._running.add((candidate.number, fold))
        task = self._log.task(candidate, fold)
        task = replace(task, start_by=Deadline(self._budget.start_by(candidate.number)))
        return self.allocator.limited(task, candidate)

    def _position(self, candidate: Candidate, folds: list[int]) -> _RacePosition:
        missing = candidate.missing(self._log.n_folds)
        is_race = self._setup.racing or len(folds) < self._log.n_folds  # so time is short
        can_lose = is_race and self.board.leader and not candidate.is_as_given
        for stage in stages(len(folds))[:-1] if can_lose else []:
            if any(fold in missing for fold in folds[:stage]):
                return _RacePosition(stage, hopeless=False)
            if self.board.is_hopeless(candidate, folds[:stage]):
                return _RacePosition(stage, hopeless=True)
        return _RacePosition(len(folds), hopeless=False)

    def _is_decided(self, candidate: Candidate) -> bool:
        """Run a candidate's race as far as its fits allow. Tell whether it is over."""
        missing = candidate.missing(self._log.n_folds)
        if self._is_aside(candidate) or (
            not missing and (candidate.dropped or not candidate.raced)
        ):
            return True
        position = self._position(candidate, self._folds_for(candidate))
        if position.hopeless:
            self._log.drop(candidate, position.stage)
        elif missing and (error := self._errors.get((candidate.number, missing[0]))):
            raise error
        return position.hopeless or not missing


class _Limit(NamedTuple):
    n_candidates: float
    reason: str
