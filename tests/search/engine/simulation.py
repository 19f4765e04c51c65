"""Workers in simulated time. A fit moves the clock by its cost, and takes no real time."""

import heapq
import itertools
import math
import time
from contextlib import contextmanager, nullcontext

from dmpsorh_tune.search import preparing
from dmpsorh_tune.search.fitting import run_task
from dmpsorh_tune.search.workers import Outcome

NOW = [0.0]


class SimulatedPool:
    """Runs each fit at once, and holds its outcome back until the clock gets there."""

    def __init__(self, workload, n_workers):
        self.workload, self.n_workers = workload, n_workers
        self._ends, self._order = [], itertools.count()

    n_running = property(lambda self: len(self._ends))
    n_free = property(lambda self: self.n_workers - self.n_running)
    has_outcome = property(lambda self: bool(self._ends) and self._ends[0][0] <= NOW[0])

    def start(self, task):
        assert self.n_free > 0
        start = NOW[0]
        try:
            result = run_task(self.workload, task)
        except Exception as error:
            result = error
        heapq.heappush(self._ends, (NOW[0], next(self._order), Outcome(task, result)))
        if self.n_workers > 1 and not task.is_local:
            NOW[0] = start

    def next_outcome(self, until=math.inf):
        assert self._ends, "it would wait for ever"
        if self._ends[0][0] > max(until, NOW[0]):
            NOW[0] = max(until, NOW[0])
            return None
        end, _, outcome = heapq.heappop(self._ends)
        NOW[0] = max(end, NOW[0])
        return outcome

    def give_up(self, *, at_once):
        self._ends.clear()

    def warm_up(self):
        pass

    def searching(self, crashes):
        return nullcontext()


def simulate(monkeypatch):
    """Make every search run on a `SimulatedPool` of ``n_jobs`` workers, from the time 0."""

    @contextmanager
    def open_pool(workload, n_jobs, *_):
        yield SimulatedPool(workload, n_jobs or 1)

    NOW[0] = 0.0
    monkeypatch.setattr(time, "time", lambda: NOW[0])
    monkeypatch.setattr(preparing, "open_pool", open_pool)
