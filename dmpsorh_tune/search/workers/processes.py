"""Loky's processes, one executor each.

An executor loses all its fits when one process dies, and cannot end just one. With an executor
for each process, a fit that dies or hangs is known by name, and costs its neighbours nothing.
"""

import math
import os
import threading
from concurrent.futures import wait
from contextlib import suppress
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.process_executor import TerminatedWorkerError

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers import joblib_private, shared_file
from dmpsorh_tune.search.workers.backend import Backend, FitTimeoutError, WorkerDiedError
from dmpsorh_tune.search.workers.job import Job

_IDLE_SECONDS = 300  # as in joblib, which also keeps its processes for the next call
#: The executors that the last search left, with the settings that they were made with.
_SPARE: list[tuple[dict[str, Any], Any]] = []
_LOCK = threading.Lock()
_STARTING = threading.Lock()  # loky starts its helper processes with the first worker, unguarded
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SPARE.clear)  # they answer only the process that made them


class Processes(Backend):
    """Starts a process when there is work for it, and again when it has been lost.

    With a `fit_timeout`, even an infinite one, no process is kept for later searches.
    """

    can_end_fits = True

    def __init__(self, job: Job, backend: Any, n_workers: int, fit_timeout: float | None) -> None:
        self.n_workers, self._timeout = n_workers, fit_timeout
        self._settings = joblib_private.worker_settings(backend, n_workers)
        self._folder = shared_file.store(job, joblib_private.temp_folder())
        self._idle: list[Any] = []
        self._busy: set[Any] = set()
        self._closed = False
        self._turn = threading.Semaphore(n_workers)

    def run(self, task: Task) -> Fit | None:
        with self._turn:
            return self._run(task)

    def warm_up(self) -> None:
        def start_one() -> None:
            with self._turn, suppress(Exception):  # the first fit will meet the same error
                self._put_back(self._take())

        for _ in range(self.n_workers):
            threading.Thread(target=start_one, daemon=True).start()

    def _put_back(self, executor: Any) -> None:
        with _LOCK:
            if executor in self._busy:
                self._busy.remove(executor)
                self._idle.append(executor)

    def _run(self, task: Task) -> Fit | None:
        executor = self._take()
        try:
            future = executor.submit(shared_file.run, self._folder, task)
            unlimited = self._timeout == math.inf or task.is_final
            if not wait([future], None if unlimited else self._timeout).done:
                self._discard(executor)
                raise FitTimeoutError(
                    f"The fit was ended after fit_timeout={self._timeout} seconds. "
                    "Raise that, or narrow the space to quicker settings."
                )
            fit: Fit | None = future.result()
            return fit
        except TerminatedWorkerError as error:
            self._discard(executor)
            raise WorkerDiedError(str(error)) from None
        finally:
            self._put_back(executor)

    def _take(self) -> Any:
        """Return an executor whose process holds the job, so that starting counts for no fit."""
        while True:
            with _LOCK:
                if self._closed:
                    raise RuntimeError("The search is over.")
                if self._idle:
                    self._busy.add(executor := self._idle.pop())
                    return executor
                reused = bool(_SPARE) and _SPARE[-1][0] == self._settings
                executor = (
                    _SPARE.pop()[1]
                    if reused
                    else ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, **self._settings)
                )
                self._busy.add(executor)
            try:
                with _STARTING:
                    loading = executor.submit(shared_file.load, self._folder)
                loading.result()
                return executor
            except Exception as error:
                self._discard(executor)
                if not reused:  # a spare may have died, or predate a module that the job needs
                    if isinstance(error, BrokenProcessPool):
                        error.add_note("A worker could not start. No fit had begun on it.")
                    raise

    def _discard(self, executor: Any) -> None:
        with _LOCK:
            mine = executor in self._busy
            self._busy.discard(executor)
        if mine:
            executor.shutdown(kill_workers=True)

    def close(self, *, abort: bool) -> None:
        with _LOCK:
            self._closed, ended = True, [*self._busy]
            self._busy.clear()
            if self._timeout is None:
                ended += [executor for settings, executor in _SPARE if settings != self._settings]
                _SPARE[:] = [spare for spare in _SPARE if spare[0] == self._settings]
                _SPARE.extend((self._settings, executor) for executor in self._idle)
            else:
                ended += self._idle
        with _STARTING:
            for executor in ended:
                executor.shutdown(kill_workers=True)
        shared_file.remove(self._folder)
