"""The loop of a timed search: which fit to start next, until the final models need the time."""

import math
import time
from dataclasses import replace

import numpy as np

from dmpsorh_tune.search.budget.choosing import Chooser
from dmpsorh_tune.search.budget.clock import Clock
from dmpsorh_tune.search.budget.effort import Dial
from dmpsorh_tune.search.budget.final import FinalFits
from dmpsorh_tune.search.budget.leaderboard import Leaderboard
from dmpsorh_tune.search.budget.timing import Timing
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.ensemble import FinalModels
from dmpsorh_tune.search.progress import Progress
from dmpsorh_tune.search.running import SearchLog, Setup, Stopping

# Fits are made quick enough, where that is possible, for so many candidates in the whole budget.
_N_CANDIDATES = 28
# Folds are added until so many rows are scored, as long as that leaves a few candidates. Further
# folds come only once there is time for many.
_ENOUGH_ROWS, _FEW_CANDIDATES, _MANY_CANDIDATES = 5000, 8, 30
_RACE_BELOW = 40  # candidates that there is time for
_N_BEFORE_MORE_FOLDS = 3
# Shares of the budget after which a booster's fit is ended. The model as given has enough for a
# model that fits in a third of the budget.
_LONGEST_FIT, _LONGEST_AS_GIVEN = 0.15, 0.34
_TO_CATCH_UP = 1.2  # times the leader's time, since finding the rounds slows each of them
_N_PROMOTED = 3  # of the best on a smaller sample, when a later run has time for more rows
_MAX_FAILURES = 30  # before any candidate has a score


class TimedSearch:
    """Takes each result as it comes, so its course depends on how long the fits take."""

    def __init__(self, setup: Setup, clock: Clock, *, patience: int | None, racing: bool) -> None:
        self._setup, self._log, self._pool, self._clock = setup, setup.log, setup.pool, clock
        self._always_race = racing
        self._stopping = Stopping(math.inf, patience, patience_from=len(self._log.candidates))
        dial = Dial(setup.plan.effort)
        self._timing = Timing(setup.workload, setup.proposer.alternatives, dial, clock, setup.pool)
        self._chooser = Chooser(self._log, setup.proposer, self._timing, clock)
        self._final = FinalFits(setup, self._timing, clock)
        self._board = Leaderboard(self._log, _most_rows(self._log, None))
        #: The fold that each candidate in flight is on.
        self._running: dict[int, int] = {}
        self._n_folds, self._is_race = 1, True
        self._is_planned = False
        self._improved_at: int | None = None
        #: Whether the last request for a candidate found none that there was time for.
        self._is_short_of_time = False

    @property
    def folds(self) -> list[int]:
        """The folds that the results are ranked on."""
        return self._ranked_board().folds

    def finished(self) -> list[Candidate]:
        """Return the candidates that have a fit."""
        return self._ranked_board().results()

    def run(self, progress: Progress) -> str:
        """Search, and return the reason for stopping."""
        self._pool.warm_up()
        self._choose_rows()
        self._work(progress, new_candidates=True)
        reason = "exhausted" if self._chooser.is_exhausted else self._patience_reason()
        leader = self._board.leader
        if leader and (polished := self._final.polished(leader, len(self._board.folds))):
            self._add(replace(polished, number=len(self._log.candidates)))
            self._work(progress, new_candidates=False)
        return reason or "time_budget"

    def fit_final(self, finished: list[Candidate], winner: Candidate) -> FinalModels:
        """Fit the winner, and any ensemble, in the time that is left."""
        return self._final.fit(finished, winner, self.folds)

    def _ranked_board(self) -> Leaderboard:
        """Return the standing on the most rows with which any candidate has a score."""
        board = self._board
        return (
            board if board.leader else Leaderboard(self._log, _most_rows(self._log, board.n_rows))
        )

    def _choose_rows(self) -> None:
        stored, chooser = self._board, self._chooser
        for candidate in self._log.candidates:
            for stored_fit in candidate.fits.values():
                self._timing.add(candidate, stored_fit)
        if stored.leader and stored.n_rows is None:
            return
        best = [replace(c, fits={}, retries=set()) for c in stored.best(_N_PROMOTED)]
        if (first := best[0] if best else chooser.propose(stored, ())) is None:
            return
        n_rows, fit = self._timing.choose_rows(first)
        if best and (n_rows or math.inf) < 2 * (stored.n_rows or 0):
            return
        self._board, chooser.waiting = Leaderboard(self._log, n_rows), best or [first]
        given = [c for c in self._log.candidates if c.is_as_given and best][:1]
        if not any(candidate.is_as_given for candidate in best):
            chooser.waiting += [replace(c, fits={}, retries=set()) for c in given]
        if fit and not fit.raised and (probed := chooser.propose(self._board, ())):
            self._add(probed)
            self._take(probed, self._board.order[0], fit)

    def _work(self, progress: Progress, *, new_candidates: bool) -> None:
        pool = self._pool
        while True:
            while pool.n_running < pool.n_workers and self._start_next(new_candidates):
                pass
            leader = self._board.leader
            # A fit that takes far longer than it should is left behind, if others have a score.
            give_up_at = self._clock.end - self._final.least_seconds(leader) if leader else math.inf
            if not self._running or not pool.wait(until=give_up_at):
                return
            outcome = pool.next_outcome()
            if isinstance(outcome.result, Exception):
                raise outcome.result
            fold = self._running.pop(outcome.task.number)
            if outcome.result:
                self._take(self._log.candidates[outcome.task.number], fold, outcome.result)
            if leader := self._board.leader:
                score = leader.mean_score(self._log.metrics.named, self._board.folds)
                progress.show(len(self._log.candidates) - len(self._running), score)

    def _start_next(self, new_candidates: bool) -> bool:
        """Start a candidate's next fold, or else a new candidate. Tell whether there was one."""
        board, leader = self._board, self._board.leader
        if self._pool.has_outcome or self._pool.n_free <= 0:
            return False
        end = self._clock.end
        if leader:
            end -= self._final.seconds_wanted(leader, len(board.folds), polish=new_candidates)
        candidate = self._next_to_deepen(end)
        if candidate is None and new_candidates and self._wants_candidate(end):
            wanted_folds = min(self._log.n_folds, self._folds_for_enough_rows())
            seconds = self._clock.seconds * self._pool.n_workers / (_N_CANDIDATES * wanted_folds)
            candidate = self._chooser.choose(board, self._running, seconds, end)
            self._is_short_of_time = candidate is None
            if candidate:
                self._add(candidate)
            elif self._chooser.is_exhausted and self._n_folds < self._log.n_folds:
                self._n_folds = self._log.n_folds
                candidate = self._next_to_deepen(end)
        if candidate:
            self._start(candidate, end, is_polish=not new_candidates)
        return candidate is not None

    def _wants_candidate(self, end: float) -> bool:
        if self._board.leader is None:
            n_failed = int(self._board.failed.sum())
            is_first = not self._running and n_failed == 0
            return is_first or bool(n_failed < _MAX_FAILURES and time.time() < end)
        return time.time() < end and not (self._is_short_of_time or self._patience_reason())

    def _next_to_deepen(self, end: float) -> Candidate | None:
        """Return the most promising candidate that lacks a fold, and has time for those it lacks.

        Only the leader may go beyond the folds that others have, so no other takes its place by
        being the only one with more.
        """
        board, candidates = self._board, self._log.candidates
        depths, n_ranked, leader = board.depths, len(board.folds), board.leader
        wanted = np.where(board.failed, 0, n_ranked)
        if leader:
            wanted[leader.number] = min(max(self._n_folds, n_ranked), len(board.order))
        rows = np.flatnonzero(depths < wanted)
        if len(rows) == 0:
            return None
        race, estimates = board.race(), np.nan_to_num(board.estimates(), nan=np.inf)
        for row in map(int, rows[np.argsort(-estimates[rows], kind="stable")]):
            candidate, depth = candidates[row], int(depths[row])
            if row in self._running or candidate.dropped or candidate.n_rows != board.n_rows:
                continue
            can_lose = self._is_race and 0 < depth < n_ranked and not candidate.is_as_given
            if can_lose and race and race.is_hopeless(board.scores(row, depth)):
                continue
            seconds = max(n_ranked - depth, 1) * self._timing.cost(candidate).expected
            is_cut = depth == 0 and self._timing.can_be_cut(candidate)
            if (seconds / 2 if is_cut else seconds) <= end - time.time():
                return candidate
        return None

    def _start(self, candidate: Candidate, end: float, *, is_polish: bool) -> None:
        board, clock = self._board, self._clock
        depth = int(board.depths[candidate.number])
        self._running[candidate.number] = fold = board.order[depth]
        # A booster is ended in time to be refitted, which takes a little longer again.
        longest = clock.left / (2.4 if self._setup.refit else 1)
        if candidate.is_as_given:
            longest, end = min(longest, _LONGEST_AS_GIVEN * clock.seconds), clock.end
        elif not is_polish:
            leader = board.leader  # which it cannot beat in much less time
            leaders_time = max(f.fit_time for f in leader.fits.values()) if leader else 0
            longest = min(longest, max(_LONGEST_FIT * clock.seconds, _TO_CATCH_UP * leaders_time))
        end = clock.end if is_polish else end
        # Sending every model back from another process is worth it only for an ensemble.
        keep_model = depth == 0 and (self._pool.n_workers == 1 or self._setup.max_models > 1)
        task = replace(self._log.task(candidate, fold), all_rounds_or_none=candidate.is_as_given)
        self._pool.start(replace(task, end_by=end, max_seconds=longest, keep_model=keep_model))

    def _add(self, candidate: Candidate) -> None:
        self._log.add_candidate(candidate)
        self._board.update(candidate)

    def _take(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        board, before = self._board, self._board.leader
        self._log.add_fit(candidate, fold, replace(fit, model=None))
        self._timing.add(candidate, fit)
        board.update(candidate)
        if board.leader is not before:
            self._improved_at = len(self._log.candidates) - len(self._running)
        self._is_short_of_time &= bool(self._running)
        self._final.keep_best(candidate, fold, fit, board)
        if not self._is_planned and np.count_nonzero(board.depths) >= _N_BEFORE_MORE_FOLDS:
            self._plan_folds()

    def _plan_folds(self) -> None:
        """Decide how many folds a candidate can earn, from what the first fits took."""
        best = self._board.best(_N_BEFORE_MORE_FOLDS)
        seconds = max(np.median([self._timing.cost(c).expected for c in best]), 1e-4)
        left = self._clock.left - self._final.seconds_wanted(best[0], 1, polish=True)
        n_fits = left * self._pool.n_workers / seconds
        needed = min(self._folds_for_enough_rows(), n_fits // _FEW_CANDIDATES)
        self._n_folds = int(np.clip(max(needed, n_fits // _MANY_CANDIDATES), 1, self._log.n_folds))
        self._is_race = self._always_race or n_fits / self._n_folds < _RACE_BELOW
        self._is_planned = True

    def _folds_for_enough_rows(self) -> int:
        return max(round(_ENOUGH_ROWS / max(len(self._setup.workload.folds[-1].test), 1)), 1)

    def _patience_reason(self) -> str | None:
        n_judged = len(self._log.candidates) - len(self._running)
        return self._stopping.reason(n_judged, self._improved_at)


def _most_rows(log: SearchLog, default: int | None) -> int | None:
    """Return the largest sample that a candidate has a score with. None stands for all the rows."""
    scored = {c.n_rows for c in log.candidates if not all(fit.raised for fit in c.fits.values())}
    return max(scored, key=lambda n_rows: n_rows or math.inf, default=default)
