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

# The longest single wait for a fit, in seconds, since Ctrl-C cannot interrupt an endless wait on
# some systems. Any short time would do.
_POLL = 0.2
# A candidate that was running this many times when the whole search died is next run in a process
# of its own. If the search dies once more, the candidate counts as failed. It is a guess: one death
# proves little, since searches are killed for many reasons.
_ISOLATE_AFTER = 2


@dataclass(frozen=True)
class Outcome:
    """How a task ended: in a fit, in an error to raise, or with None because time was up."""

    task: Task
    result: Fit | Exception | None
    #: How long it ran, if it raised.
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
        self._crashes = CrashLog()
        self._ended: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()
        self._running: list[Task] = []
        #: The tasks that must run with no other beside them. The first may be running already.
        self._solo: deque[Task] = deque()
        #: The candidates that have killed a worker while alone.
        self._killers: set[int] = set()
        #: Whether any fit was given up, and so may still be occupying a worker.
        self._has_abandoned_fits = False

    @property
    def _max_dispatched(self) -> float:
        return most_dispatched(self._pre_dispatch, max(self._backend.n_workers, 1))

    @property
    def n_workers(self) -> int:
        """How many fits can run at once. A cluster may grow."""
        return int(min(self._backend.n_workers, self._max_dispatched))

    @property
    def n_running(self) -> int:
        """How many tasks have no outcome yet."""
        return len({*self._running, *self._solo})

    @property
    def n_free(self) -> int:
        """How many more tasks to start now."""
        return (
            0
            if self._solo
            else int(min(self._backend.capacity, self._max_dispatched)) - self.n_running
        )

    @property
    def has_outcome(self) -> bool:
        """Whether a fit has ended and is waiting to be collected by `next_outcome`."""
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
        """Return the next outcome, or None if no task ends by the ``time.time()`` of `until`."""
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
            outcome = self._outcome_or_retry(ended)
            self._note_running()
            if outcome:
                return outcome

    def give_up(self, *, at_once: bool) -> None:
        """Forget the tasks that have no outcome yet.

        If `at_once`, their fits are ended now. Otherwise they run on until `close` ends them, or
        are awaited here if the back end has no way to end a fit.
        """
        while self._running and not (at_once or self._backend.can_end_fits):
            self._solo.clear()
            self.next_outcome()
        if self._running and at_once:
            self._backend.end_fits()
        self._has_abandoned_fits |= bool(self._running)
        self._ended = queue.SimpleQueue()  # their outcomes go to the old one
        self._running.clear()
        self._solo.clear()

    @contextmanager
    def searching(self, crashes: CrashLog) -> Iterator[None]:
        """Within this block, record in `crashes` which candidates are running."""
        self._crashes = crashes
        yield
        crashes.note_running(set())
        self._crashes = CrashLog()

    def close(self) -> None:
        """Release the workers, and end what is still running if they can."""
        self._backend.close(abort=bool(self._running) or self._has_abandoned_fits)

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
            _run_and_report(self._job.run_here, task, self._ended)
        elif isinstance(self._backend, ThisThread):
            _run_and_report(run, task, self._ended)
        else:
            threading.Thread(
                target=_run_and_report, args=(run, task, self._ended), daemon=True
            ).start()

    def _outcome_or_retry(self, outcome: Outcome) -> Outcome | None:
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
        """Return the outcome of a fit that was killed: a failed fit, or the error to raise."""
        cause = "The fit killed its process, as by running out of memory. " * (ending != "timeout")
        if self._job.workload.error_score == "raise":
            error.add_note(f"The candidate was {outcome.task.params}.")
            return Outcome(outcome.task, error)
        text = f"{type(error).__name__}: {cause}{error}"
        return Outcome(outcome.task, Fit(fit_time=outcome.seconds, error=text, ending=ending))

    def _note_running(self) -> None:
        self._crashes.note_running({task.number for task in self._running})


def _run_and_report(
    run: Callable[[Task], Fit | None], task: Task, ended: queue.SimpleQueue[Outcome | BaseException]
) -> None:
    """Run a task, and put its outcome, or a Ctrl-C that ended it, on the queue."""
    start = time.perf_counter()
    try:
        ended.put(Outcome(task, run(task)))
    except Exception as error:
        ended.put(Outcome(task, error, time.perf_counter() - start))
    except BaseException as interrupt:
        ended.put(interrupt)
