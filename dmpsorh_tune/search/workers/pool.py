"""Starting fits one by one on whichever back end joblib has, and hearing of each as it ends."""

import math
import multiprocessing
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from dmpsorh_tune.search.candidates import Fit, Fold
from dmpsorh_tune.search.workers import joblib_private
from dmpsorh_tune.search.workers.backend import Backend, ThisThread
from dmpsorh_tune.search.workers.dask_cluster import DaskCluster
from dmpsorh_tune.search.workers.interrupts import watching_interrupts
from dmpsorh_tune.search.workers.job import Job
from dmpsorh_tune.search.workers.one_fit import Task, Workload
from dmpsorh_tune.search.workers.processes import Processes

_POLL = 0.2  # seconds; a wait without end would be deaf to Ctrl-C on some systems


@dataclass(frozen=True)
class Outcome:
    """How a task ended: in a fit, in an error, or with None because time was up."""

    task: Task
    result: Fit | Exception | None
    seconds: float


class Pool:
    """The workers of one search."""

    def __init__(
        self,
        backend: Backend,
        shelter: Callable[[], Backend],
        limit: float,
        check_interrupt: Callable[[], None],
    ) -> None:
        self._backend, self._make_shelter, self._limit = backend, shelter, limit
        self._shelter: Backend | None = None
        self._check_interrupt = check_interrupt
        self._ended: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()
        self.n_workers = int(min(backend.n_workers, limit))
        self.n_running = 0

    @property
    def n_free(self) -> int:
        """How many more fits to start now."""
        return int(min(self._backend.capacity, self._limit)) - self.n_running

    def start(self, task: Task, *, sheltered: bool = False) -> None:
        """Start a fit. If `sheltered`, never in this process, which it might kill."""
        run = self._run_sheltered() if sheltered else self._backend.run
        self.n_running += 1
        if isinstance(self._backend, ThisThread) and not sheltered:
            self._attend(run, task)
        else:
            threading.Thread(target=self._attend, args=(run, task), daemon=True).start()

    def _run_sheltered(self) -> Callable[[Task], Fit | None]:
        if isinstance(self._backend, Processes | DaskCluster):
            return self._backend.run
        try:
            self._shelter = self._shelter or self._make_shelter()
        except Exception:  # the job cannot be sent to a process, so it must take its chance here
            return self._backend.run
        return self._shelter.run

    def _attend(self, run: Callable[[Task], Fit | None], task: Task) -> None:
        start = time.perf_counter()
        try:
            result = run(task)
        except Exception as error:
            self._ended.put(Outcome(task, error, time.perf_counter() - start))
        except BaseException as interrupt:
            self._ended.put(interrupt)
        else:
            self._ended.put(Outcome(task, result, time.perf_counter() - start))

    def next_outcome(self) -> Outcome:
        """Wait for any fit to end."""
        while True:
            try:
                ended = self._ended.get(timeout=_POLL)
            except queue.Empty:
                continue
            self.n_running -= 1
            if isinstance(ended, BaseException):
                raise ended
            self._check_interrupt()
            return ended

    def run_all(self, tasks: Sequence[Task]) -> list[Fit | None]:
        """Run some fits and wait for them. Each that raised gives None."""
        results: dict[int, Fit | Exception | None] = {}
        waiting, wanted = list(reversed(tasks)), set(map(id, tasks))
        while len(results) < len(tasks):
            if waiting and self.n_free > 0:
                self.start(waiting.pop())
            elif id((outcome := self.next_outcome()).task) in wanted:
                results[id(outcome.task)] = outcome.result
        return [fit if isinstance(fit := results[id(task)], Fit) else None for task in tasks]

    @property
    def has_outcome(self) -> bool:
        """Whether `next_outcome` would return at once."""
        return not self._ended.empty()

    def let_go(self) -> None:
        """Wait for the unwanted fits that cannot be ended, so that none outlives the search."""
        while self.n_running and not self._backend.can_end_fits:
            self.next_outcome()

    def close(self) -> None:
        """Release the workers, and end what is still running if they can."""
        for backend in filter(None, (self._backend, self._shelter)):
            backend.close(abort=self.n_running > 0)


@contextmanager
def open_pool(
    workload: Workload,
    folds: Sequence[Fold],
    n_jobs: int | None,
    pre_dispatch: int | str,
    fit_timeout: float | None,
) -> Iterator[Pool]:
    """Keep one pool for a whole search."""
    chosen, n_workers = joblib_private.active_backend(n_jobs)
    job, timeout = Job(workload, folds, chosen), None if fit_timeout == math.inf else fit_timeout
    limit = joblib_private.most_dispatched(pre_dispatch, max(n_workers, 1))
    backend = _backend(job, chosen, n_workers, timeout)
    # Where the search itself runs on a worker of Dask's, that gets another thread meanwhile.
    with watching_interrupts() as check_interrupt, chosen.retrieval_context():
        pool = Pool(backend, partial(Processes, job, chosen, 1, math.inf), limit, check_interrupt)
        try:
            yield pool
        finally:
            pool.close()


def _backend(job: Job, chosen: Any, n_workers: int, fit_timeout: float | None) -> Backend:
    on_dask = hasattr(chosen, "client") and hasattr(chosen, "submit_kwargs")
    local = not on_dask and (n_workers == 1 or joblib_private.is_loky(chosen))
    if fit_timeout is not None and (not local or multiprocessing.current_process().daemon):
        place = "a daemon process" if local else type(chosen).__name__
        raise ValueError(
            f"fit_timeout needs processes that it can end, and {place} has none. "
            "Use joblib's default back end, loky, or leave fit_timeout out."
        )
    if on_dask:
        return DaskCluster(job, chosen, n_workers)
    if not local:
        return joblib_private.JoblibBackend(job, chosen, n_workers)
    if n_workers == 1 and fit_timeout is None:
        return ThisThread(job)
    return Processes(job, chosen, n_workers, fit_timeout)
