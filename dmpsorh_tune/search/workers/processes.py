"""Processes of this machine. A fit that dies or hangs is known by name, and harms no neighbour."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers import gpus, joblib_private, shared_file
from dmpsorh_tune.search.workers.backend import Backend, FitTimeoutError, WorkerDiedError
from dmpsorh_tune.search.workers.job import Job
from dmpsorh_tune.search.workers.worker import TIMED_OUT, Worker

#: The workers that the last search left.
_SPARE: list[Worker] = []
_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SPARE.clear)  # they answer only the process that made them


class Processes(Backend):
    """Starts a process when there is work for it, and again when it has been lost.

    With a `fit_timeout`, even an infinite one, no process is kept for later searches. Nor is one
    that was given a GPU, whose memory it would hold.
    """

    can_end_fits = True

    def __init__(self, job: Job, backend: Any, n_workers: int, fit_timeout: float | None) -> None:
        self.n_workers, self._timeout = n_workers, fit_timeout
        self._is_timed = job.workload.is_timed
        self._settings = joblib_private.worker_settings(backend, n_workers)
        self._cards = gpus.cards_to_share(job.workload.estimator) if n_workers > 1 else []
        self._folder = shared_file.store(job)
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False
        self._turn = threading.Semaphore(n_workers)

    def run(self, task: Task) -> Fit | None:
        is_exempt = self._timeout == math.inf or (task.is_final and not self._is_timed)
        timeout = None if is_exempt else self._timeout
        with self._worker() as worker:
            fit: Fit | None = worker.call(shared_file.run, task, timeout=timeout)
            if fit is TIMED_OUT:
                raise FitTimeoutError(
                    f"The fit was ended after fit_timeout={self._timeout} seconds. A worker's "
                    "start-up counts, as when its first fit loads a library. "
                    "Raise that limit, or narrow the space to quicker settings."
                )
            return fit

    def warm_up(self) -> None:
        def start_one() -> None:
            with suppress(Exception), self._worker():  # the first fit will meet the same error
                pass

        for _ in range(self.n_workers):
            threading.Thread(target=start_one, daemon=True).start()

    @contextmanager
    def _worker(self) -> Iterator[Worker]:
        with self._turn:
            worker = self._take()
            try:
                yield worker
            except (FitTimeoutError, WorkerDiedError):
                self._discard(worker)
                raise
            finally:
                with _LOCK:
                    if worker in self._busy:
                        self._busy.remove(worker)
                        self._idle.append(worker)

    def _take(self) -> Worker:
        """Return a worker that holds the job, so that starting counts for no fit."""
        while True:
            with _LOCK:
                if self._closed:
                    raise RuntimeError("The search is over.")
                if self._idle:
                    self._busy.add(worker := self._idle.pop())
                    return worker
                settings = self._next_settings()
                is_spare = bool(_SPARE) and _SPARE[-1].settings == settings
                self._busy.add(worker := _SPARE.pop() if is_spare else Worker(settings))
            try:
                worker.call(shared_file.load, self._folder)
                return worker
            except Exception as error:
                was_ended = worker not in self._busy
                self._discard(worker)
                # A spare may have ended, or may predate a module that the job needs.
                if is_spare and not was_ended:
                    continue
                if isinstance(error, WorkerDiedError):
                    raise RuntimeError(f"A worker could not start. {error}") from None
                raise

    def _next_settings(self) -> dict[str, Any]:
        """Return the settings of a new worker, which sees only the GPU that the fewest use."""
        if not self._cards:
            return self._settings
        in_use = [worker.settings["env"][gpus.VISIBLE_DEVICES] for worker in self._busy]
        card = min(self._cards, key=in_use.count)
        return self._settings | {"env": self._settings["env"] | {gpus.VISIBLE_DEVICES: card}}

    def _discard(self, worker: Worker) -> None:
        with _LOCK:
            is_mine = worker in self._busy
            self._busy.discard(worker)
        if is_mine:
            worker.end()

    def end_fits(self) -> None:
        for worker in list(self._busy):
            self._discard(worker)

    def close(self, *, abort: bool) -> None:
        with _LOCK:
            self._closed, ended, idle = True, [*self._busy], self._idle
            self._busy.clear()
        kept = []
        for worker in idle if self._timeout is None and not self._cards else []:
            with suppress(Exception):
                worker.call(shared_file.unload)  # Windows cannot delete a file that is mapped
                kept.append(worker)
        ended += [worker for worker in idle if worker not in kept]
        with _LOCK:
            if kept:
                ended += [spare for spare in _SPARE if spare.settings != self._settings]
                _SPARE[:] = [*(spare for spare in _SPARE if spare not in ended), *kept]
        for worker in ended:
            worker.end()
        shared_file.remove(self._folder)
