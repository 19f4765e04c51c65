"""The only loop that starts fits and takes their outcomes."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers.pool import Outcome, Pool


class Schedule(ABC):
    """Says which fit comes next. It starts nothing and waits for nothing."""

    @abstractmethod
    def next_task(self) -> Task | None:
        """Return a task for a free worker, or None if there is none before the next outcome."""

    @abstractmethod
    def take(self, outcome: Outcome) -> None:
        """Take the outcome of one of its tasks."""

    @property
    def is_over(self) -> bool:
        """Whether the fits that are still running are no longer wanted."""
        return False

    @property
    def give_up_at(self) -> float:
        """The ``time.time()`` after which running fits are no longer awaited."""
        return math.inf


def run(pool: Pool, schedule: Schedule) -> None:
    """Run a schedule to its end. No outcome of its tasks is left for another."""
    while True:
        while pool.n_free > 0 and not pool.has_outcome and (task := schedule.next_task()):
            pool.start(task)
        if pool.n_running == 0 or schedule.is_over:
            pool.give_up(at_once=False)
            return
        if (outcome := pool.next_outcome(schedule.give_up_at)) is None:
            pool.give_up(at_once=True)
            return
        schedule.take(outcome)


def run_all(pool: Pool, tasks: Sequence[Task], until: float = math.inf) -> list[Fit | None]:
    """Run some tasks, and return their fits in the same order.

    A task gives None if it was too late to begin, or had not ended by the time `until`.
    """
    run(pool, batch := _Batch(tasks, until))
    return [batch.fits.get(task) for task in tasks]


class _Batch(Schedule):
    """The schedule of a fixed list of tasks."""

    def __init__(self, tasks: Sequence[Task], until: float) -> None:
        self._waiting, self._until = deque(tasks), until
        self.fits: dict[Task, Fit | None] = {}

    def next_task(self) -> Task | None:
        return self._waiting.popleft() if self._waiting else None

    def take(self, outcome: Outcome) -> None:
        result = outcome.result
        self.fits[outcome.task] = (
            Fit(error=repr(result)) if isinstance(result, Exception) else result
        )

    @property
    def give_up_at(self) -> float:
        return self._until
