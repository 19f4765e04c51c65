"""Choosing a timed search's next candidate, with an eye on what it costs."""

import math
import time
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.budget.clock import Clock
from dmpsorh_tune.search.budget.leaderboard import Leaderboard
from dmpsorh_tune.search.budget.timing import ALL_ROWS_UP_TO, Timing
from dmpsorh_tune.search.candidates import AS_GIVEN, Candidate
from dmpsorh_tune.search.running import Proposer, SearchLog
from dmpsorh_tune.tuning.history import History
from dmpsorh_tune.tuning.space import is_unused

_MAX_PASSED_OVER = 8  # proposals in a row that there is no time for
_MAX_HALVINGS = 3
_MOST_EXTRA_WORK = 3  # times what is aimed at, for a booster that would have too few rounds
# A candidate may take this share of the budget, or so many times as long as the leader.
_LONGEST_SHARE, _LONGER_THAN_LEADER = 0.1, 2.5
# A setting that takes e times as long must gain this share of the gap from the median to the best.
# The tuner is told so, and the results are not. It fades as the number of fits ceases to matter.
_COST_WEIGHT, _PLENTY = 0.25, 200


class Chooser:
    """Asks the tuner until it proposes something that there is time for."""

    def __init__(self, log: SearchLog, proposer: Proposer, timing: Timing, clock: Clock) -> None:
        self._log, self._proposer, self._timing, self._clock = log, proposer, timing, clock
        #: What was proposed and not run. The tuner keeps away from it, as from a running fit.
        self._passed_over: list[Floats] = []
        self._n_proposed = len(log.candidates)
        self._log_seconds: dict[int, float] = {}
        #: Candidates to try before asking the tuner.
        self.waiting: list[Candidate] = []
        self.is_exhausted = False

    def propose(self, board: Leaderboard, running: Collection[int]) -> Candidate | None:
        """Return the next setting, whatever it costs."""
        if self.waiting:
            candidate: Candidate | None = self.waiting.pop(0)
        else:
            candidate = self._proposer.propose(self._n_proposed, self._history(board, running))
            self._n_proposed += 1
        self.is_exhausted = candidate is None and not self._passed_over
        number = len(self._log.candidates)
        return candidate and replace(candidate, number=number, n_rows=board.n_rows)

    def choose(
        self, board: Leaderboard, running: Collection[int], seconds: float, end: float
    ) -> Candidate | None:
        """Return a candidate whose fit should take about `seconds`, and that is over by `end`."""
        timing = self._timing
        for _ in range(_MAX_PASSED_OVER):
            candidate = self.propose(board, running)
            if candidate is None:
                return None
            if not candidate.is_as_given:
                typical = timing.typical_seconds(board.n_rows)
                work = seconds / typical if typical else 1
                least = min(timing.dial.least_work(self._log.candidates), _MOST_EXTRA_WORK * work)
                effort = timing.dial.within(max(work, least))
                candidate.fixed = effort | candidate.fixed
            is_first = not running and not any(c.fits for c in self._log.candidates)
            is_skipped = candidate.is_as_given and timing.dial.effort is not None
            if is_first and not is_skipped:
                return candidate
            for nearer in self._ever_nearer(candidate, board.leader):
                if self._has_time(nearer, board, end):
                    return nearer
            self._passed_over += timing.points(candidate)
        return None

    def _ever_nearer(self, candidate: Candidate, leader: Candidate | None) -> Iterator[Candidate]:
        """Yield a candidate, and then new ones that halve its distance from the leader."""
        yield candidate
        is_alike = leader and leader.alternative in (candidate.alternative, AS_GIVEN)
        if not (leader and is_alike and self._timing.points(leader)) or candidate.is_as_given:
            return
        alternatives = self._proposer.alternatives
        position, anchor = self._timing.points(candidate)[0], self._timing.points(leader)[0]
        is_kept = alternatives.space.box.unordered | is_unused(anchor)
        for _ in range(_MAX_HALVINGS):
            position = np.where(is_kept, position, (position + anchor) / 2)
            nearer = replace(candidate, params=alternatives.decode(position)[1])
            point = self._timing.points(nearer)[0]
            tried = (other for c in self._log.candidates for other in self._timing.points(c))
            if not any(np.array_equal(point, other, equal_nan=True) for other in tried):
                yield nearer

    def _has_time(self, candidate: Candidate, board: Leaderboard, end: float) -> bool:
        timing, n_folds, leader = self._timing, len(board.folds), board.leader
        if candidate.is_as_given:  # it is worth much more time than any other
            allowed = min(1.1 * ALL_ROWS_UP_TO * self._clock.seconds, self._clock.left / 1.8)
            is_sized_for_it = candidate.n_rows is not None and not timing.dial.effort
            is_quick = timing.refit_seconds(candidate) <= allowed
            return is_quick or is_sized_for_it or timing.can_be_cut(candidate)
        if timing.can_be_cut(candidate):  # half of its rounds say most of what there is to know
            return n_folds * timing.cost(candidate).expected / 2 <= end - time.time()
        # It must be possible to refit it too, unless none can have all the rows.
        n_fits = n_folds + (
            0 if candidate.n_rows else timing.more_rows(timing.n_train, timing.n_all)
        )
        longest = _LONGEST_SHARE * self._clock.seconds
        longest = (
            max(longest, _LONGER_THAN_LEADER * timing.cost(leader).expected) if leader else math.inf
        )
        for is_probed in (False, True):
            cost = timing.cost(candidate)
            if n_folds * cost.expected > end - time.time() or cost.expected > longest:
                return False
            seconds = cost.expected if is_probed else cost.at_worst
            if n_fits * seconds <= self._clock.left and seconds <= 2 * longest:
                return True
            if is_probed or not timing.probe(candidate):
                break
        return max(n_fits * cost.expected, cost.at_worst / 1.5) <= self._clock.left

    def _history(self, board: Leaderboard, running: Collection[int]) -> History:
        candidates, timing = self._log.candidates, self._timing
        losses, failed = -board.estimates(), board.failed
        scored = np.flatnonzero(np.isfinite(losses))
        if len(scored) > 2:
            logs = np.array([self._log_cost(candidates[row]) for row in scored])
            n_affordable = self._clock.seconds / np.exp(np.median(logs))
            gap = np.median(losses[scored]) - losses[scored].min()
            losses[scored] += _COST_WEIGHT * max(1 - n_affordable / _PLENTY, 0) * gap * logs
        points, rows, pending = [], [], list(self._passed_over)
        for candidate in candidates:
            own = timing.points(candidate) if candidate.n_rows == board.n_rows else []
            if failed[candidate.number] or np.isfinite(losses[candidate.number]):
                points += own
                rows += [candidate.number] * len(own)
            else:
                pending += own
        n_axes = len(self._proposer.alternatives.space.names)
        return History(
            points=np.array(points).reshape(-1, n_axes),
            losses=losses[rows, None],
            constraints=np.empty((len(rows), 0)),
            particles=np.array([candidates[row].particle for row in rows], dtype=np.intp),
            pending=np.array(pending).reshape(-1, n_axes),
        )

    def _log_cost(self, candidate: Candidate) -> float:
        if candidate.number not in self._log_seconds:
            seconds = max(self._timing.cost(candidate).expected, 1e-4)
            self._log_seconds[candidate.number] = float(np.log(seconds))
        return self._log_seconds[candidate.number]
