"""Starting fits one by one, hearing of each as it ends, and surviving those that kill a process."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from dmpsorh_tune.search.candidates import Ending, Fit
from dmpsorh_tune.search.crash_log import CrashLog
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers.backend import (
    Backend,
    FitTimeoutError,
    ThisThread,
    WorkerDiedError,
)
from dmpsorh_tune.search.workers.job import Job
from dmpsorh_tune.search.workers.joblib_private import most_dispatched

_POLL = 0.2  # seconds; a wait without end would be deaf to Ctrl-C on some systems
# A candidate that was running both times that a search died is run in a process of its own. One
# death proves little, since searches are killed for many reasons. After one more it is given up.
_ISOLATE_AFTER = 2


@dataclass(frozen=True)
class Outcome:
    """How a task ended: in a fit, in an error to raise, or with None because time was up."""

    task: Task
    result: Fit | Exception | None
    seconds: float = 0.0


class Pool:
    """The workers of one search. Each task gives exactly one outcome, unless it is given up.

    A fit whose worker dies is retried with nothing beside it, since a neighbour may have used up
    the memory. If it dies again, or outlasts ``fit_timeout``, its outcome is a failed fit.
    """

    def __init__(
        self,
        job: Job,
        backend: Backend,
        pre_dispatch: int | str,
        check_interrupt: Callable[[], None],
    ) -> None:
        self._job, self._backend, self._pre_dispatch = job, backend, pre_dispatch
        self._check_interrupt = check_interrupt
        self._crashes = CrashLog(None, resuming=False)
        self._ended: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()
        self._running: list[Task] = []
        #: The tasks that must run alone. The first may be doing so.
        self._solo: deque[Task] = deque()
        #: The candidates that have killed a worker while alone.
        self._killers: set[int] = set()
        #: Whether any fit was given up, and so may still be keeping a worker.
        self.has_given_up = False
        self._has_left_fits = False

    @property
    def _limit(self) -> float:
        return most_dispatched(self._pre_dispatch, max(self._backend.n_workers, 1))

    @property
    def n_workers(self) -> int:
        """How many fits can run at once. A cluster may grow."""
        return int(min(self._backend.n_workers, self._limit))

    @property
    def n_running(self) -> int:
        """How many tasks have no outcome yet."""
        return len({*self._running, *self._solo})

    @property
    def n_free(self) -> int:
        """How many more tasks to start now."""
        return 0 if self._solo else int(min(self._backend.capacity, self._limit)) - self.n_running

    @property
    def has_outcome(self) -> bool:
        """Whether a fit has ended that `next_outcome` has not looked at."""
        return not self._ended.empty()

    def start(self, task: Task) -> None:
        """Start a fit."""
        if self._solo or self._crashes.count(task.number) >= _ISOLATE_AFTER:
            self._solo.append(task)
        else:
            self._launch(task)

    def warm_up(self) -> None:
        """Begin to start all the workers, without waiting for them."""
        self._backend.warm_up()

    def next_outcome(self, until: float = math.inf) -> Outcome | None:
        """Wait for any task to end, up to a ``time.time()``."""
        while True:
            if self._solo and not self._running:
                self._launch(self._solo[0])
            try:
                ended = self._ended.get(timeout=min(max(until - time.time(), 0), _POLL))
            except queue.Empty:
                if time.time() >= until:
                    return None
                continue
            if isinstance(ended, BaseException):
                raise ended
            self._check_interrupt()
            self._running.remove(ended.task)
            outcome = self._judge(ended)
            self._note_running()
            if outcome:
                return outcome

    def give_up(self, *, at_once: bool) -> None:
        """Forget the tasks that have no outcome yet.

        They are ended if `at_once`. Otherwise those that cannot be ended later are awaited.
        """
        while self._running and not (at_once or self._backend.can_end_fits):
            self._solo.clear()
            self.next_outcome()
        if self._running and at_once:
            self.has_given_up = True
            self._backend.end_fits()
        self._has_left_fits |= bool(self._running)
        self._ended = queue.SimpleQueue()  # their outcomes go to the old one
        self._running.clear()
        self._solo.clear()

    @contextmanager
    def searching(self, crashes: CrashLog) -> Iterator[None]:
        """Keep the `crashes` log meanwhile."""
        self._crashes = crashes
        yield
        crashes.note_running(set())
        self._crashes = CrashLog(None, resuming=False)

    def close(self) -> None:
        """Release the workers, and end what is still running if they can."""
        self._backend.close(abort=bool(self._running) or self._has_left_fits)

    def _launch(self, task: Task) -> None:
        self._running.append(task)
        n_crashes = self._crashes.count(task.number)
        if n_crashes > _ISOLATE_AFTER:
            error = WorkerDiedError(
                f"The whole search died {n_crashes} times while it was running."
            )
            self._ended.put(self._failure(Outcome(task, error), error, "fatal"))
            return
        self._note_running()
        isolate = task.isolate or n_crashes == _ISOLATE_AFTER
        run = self._backend.run_isolated if isolate else self._backend.run
        if task.is_local:
            self._backend.pause()
            _attend(self._job.run_here, task, self._ended)
        elif isinstance(self._backend, ThisThread):
            _attend(run, task, self._ended)
        else:
            threading.Thread(target=_attend, args=(run, task, self._ended), daemon=True).start()

    def _judge(self, outcome: Outcome) -> Outcome | None:
        """Return the outcome to report, or None if its task is to be retried."""
        task, result = outcome.task, outcome.result
        was_alone = task in self._solo
        if was_alone:
            self._solo.remove(task)
        if isinstance(result, Fit) and result.ending is None:
            self._crashes.forget(task.number)
        if isinstance(result, FitTimeoutError):
            return self._failure(outcome, result, "timeout")
        if not isinstance(result, WorkerDiedError):
            return outcome
        if was_alone or task.number in self._killers:
            self._killers.add(task.number)
            return self._failure(outcome, result, "died")
        self._solo.append(task)
        return None

    def _failure(self, outcome: Outcome, error: Exception, ending: Ending) -> Outcome:
        cause = "The fit killed its process, as by running out of memory. " * (ending != "timeout")
        if self._job.workload.error_score == "raise":
            error.add_note(f"The candidate was {outcome.task.params}.")
            return Outcome(outcome.task, error)
        text = f"{type(error).__name__}: {cause}{error}"
        return Outcome(outcome.task, Fit(fit_time=outcome.seconds, error=text, ending=ending))

    def _note_running(self) -> None:
        self._crashes.note_running({task.number for task in self._running})


def _attend(
    run: Callable[[Task], Fit | None], task: Task, ended: queue.SimpleQueue[Outcome | BaseException]
) -> None:
    start = time.perf_counter()
    try:
        ended.put(Outcome(task, run(task)))
    except Exception as error:
        ended.put(Outcome(task, error, time.perf_counter() - start))
    except BaseException as interrupt:
        ended.put(interrupt)
