"""How many rows the candidates of a timed search get, from the probes of each family."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.allocator import Allocator
from dmpsorh_tune.search.engine.costs import Costs
from dmpsorh_tune.search.engine.probing import Probes
from dmpsorh_tune.search.fitting import Task


class Sampling:
    """Runs the probes, and then sets the rows of the allocator's leaderboard."""

    def __init__(self, allocator: Allocator, costs: Sequence[Costs], seconds: float) -> None:
        """`seconds` is the time that one family may count on."""
        self._allocator, self._board = allocator, allocator.board
        self._costs, self._seconds = costs, seconds
        #: By family.
        self.under_way: dict[int, Probes] = {}
        self._done: dict[int, Probes] = {}

    def probe(self, candidate: Candidate) -> None:
        """Begin to time a candidate on samples."""
        costs, budget = self._costs[candidate.family], self._allocator.budget
        self.under_way[candidate.family] = Probes(candidate, costs, budget, self._seconds)

    def has_probed(self, candidate: Candidate) -> bool:
        """Tell whether a candidate's setting is the one that its family was timed with."""
        probes = self._done.get(candidate.family)
        return bool(probes and probes.is_of(candidate))

    def next_task(self) -> Task | None:
        """Return the next fit on a sample. After the last, choose the rows."""
        under_way = list(self.under_way.values())
        n_running = sum(probes.running is not None for probes in under_way)
        if n_running >= self._allocator.setup.pool.n_workers:
            return None
        for probes in under_way:
            if task := probes.next_task(self._board.order[0]):
                return task
        if under_way and not any(probes.running for probes in under_way):
            self._choose_rows()
        return None

    def take(self, task: Task, fit: Fit | None) -> None:
        """Take the outcome of a fit on a sample."""
        next(probes for probes in self.under_way.values() if probes.running is task).take(fit)

    def first_fit(self, candidate: Candidate) -> Fit | None:
        """Return the probe that is also a new candidate's first fit, if there is one."""
        probes = self._done.get(candidate.family)
        if not (probes and probes.latest and probes.is_of(candidate)) or probes.in_steps:
            return None
        is_same = probes.growth.sizes[-1] == candidate.n_rows and not probes.latest.raised
        return replace(probes.latest, is_repeatable=False) if is_same else None

    def most_rows(self) -> int | None:
        """Return the largest sample that a candidate has a score with. None stands for all."""
        stored = self._allocator.log.candidates
        scored = {c.n_rows for c in stored if not all(fit.raised for fit in c.fits.values())}
        return max(scored, key=lambda n_rows: n_rows or math.inf, default=self._board.n_rows)

    def _choose_rows(self) -> None:
        """Search on the most rows that any family can have, and leave out those that cannot."""
        allocator, board, done, self.under_way = self._allocator, self._board, self.under_way, {}
        self._done |= done
        n_rows = {f: probes.n_rows() or math.inf for f, probes in done.items() if probes.has_result}
        before = (board.n_rows or math.inf) if board.leader else 0
        most = max(n_rows.values(), default=before or math.inf)
        if most >= 2 * before and most != before:
            size = None if most == math.inf else int(most)
            board.reset(board.order, size, allocator.log.candidates)
            allocator.carry_over()
        for family, probes in done.items():
            self._costs[family].add_probes(probes.candidate, probes.growth)
            is_too_slow = n_rows.get(family, math.inf) < (board.n_rows or math.inf) / 2
            if is_too_slow and len(self._costs) > 1:
                allocator.left_out[family] = "there was no time for it"
