"""Every use of joblib's private names, including the adapter that runs fits on its back ends."""

import math
import os
import queue
import threading
from contextlib import nullcontext
from functools import lru_cache
from typing import Any

from joblib import Parallel, parallel
from joblib._memmapping_reducer import _get_backing_memmap, _reduce_memmap_backed
from joblib._parallel_backends import LokyBackend
from joblib._utils import eval_expr

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers.backend import Backend
from dmpsorh_tune.search.workers.job import Job


def active_backend(n_jobs: int | None) -> tuple[Any, int]:
    """Return the back end that ``Parallel(n_jobs)`` would use, and its number of workers."""
    chosen = Parallel(n_jobs)
    is_built_in = type(chosen._backend).__module__.startswith("joblib.")
    # Another library's back end may not know its size until it is started.
    with nullcontext() if is_built_in else chosen:
        return chosen._backend, chosen._backend.effective_n_jobs(chosen.n_jobs)


def is_loky(backend: Any) -> bool:
    """Tell whether this is joblib's default back end."""
    return type(backend) is LokyBackend


def worker_settings(backend: Any, n_workers: int) -> dict[str, Any]:
    """Return the arguments for a loky process: its limits on threads, and any initializer."""
    loky = backend if is_loky(backend) else LokyBackend()
    given = getattr(loky, "backend_kwargs", {})  # new in joblib 1.5
    setup = {name: given[name] for name in ("initializer", "initargs") if name in given}
    return {"env": loky._prepare_worker_env(n_workers), **setup}


def temp_folder() -> str | None:
    """Return the folder for shared data that ``parallel_config`` names, if any."""
    folder: str | None = _configured()["temp_folder"]
    return folder


def mapped_from() -> float:
    """Return the size in bytes from which ``parallel_config`` wants arrays to be shared."""
    size = _configured()["max_nbytes"]
    return math.inf if size is None or _configured()["mmap_mode"] is None else max(size, 1)


def _configured() -> Any:
    """Return the options of ``parallel_config``, whose attribute differs by joblib's version."""
    chosen = Parallel()
    return getattr(chosen, "_backend_kwargs", None) or chosen._backend_args


def reduce_if_mapped(array: Any) -> Any:
    """Return how to pickle a memory-mapped array by its file's name, or None if it cannot be."""
    mapped = _get_backing_memmap(array)
    # A file that is mapped copy-on-write lacks the user's edits.
    if mapped is None or mapped.mode == "c" or not os.path.exists(mapped.filename or ""):
        return None
    return _reduce_memmap_backed(array, mapped) if min(array.strides, default=0) > 0 else None


@lru_cache
def most_dispatched(pre_dispatch: int | str, n_workers: int) -> float:
    """Return the number that ``pre_dispatch`` stands for."""
    if pre_dispatch == "all":
        return float("inf")
    return max(int(eval_expr(str(pre_dispatch).replace("n_jobs", str(n_workers)))), 1)


class JoblibBackend(Backend):
    """Threads, the ``multiprocessing`` back end, or another library's, given one fit at a time.

    ``Parallel`` itself takes tasks only in batches, and cannot wait for one that is not known yet.
    """

    def __init__(self, job: Job, backend: Any, n_workers: int) -> None:
        self._job, self._backend, self.n_workers = job, backend, n_workers
        self._parallel: Any = None
        self._starting = threading.Lock()

    def _start(self) -> None:
        with self._starting:
            if self._parallel is None:
                self._parallel = Parallel(self.n_workers, backend=self._backend).__enter__()
                self._backend.start_call()
                if hasattr(self._backend, "_get_pool"):
                    self._backend._get_pool()  # made on first use, which is not thread-safe

    def run(self, task: Task) -> Fit | None:
        self._start()
        backend = self._backend
        calls = parallel.BatchedCalls(
            [(_fit_or_error, (self._job, task), {})], backend.get_nested_backend()
        )
        submit = getattr(backend, "submit", None) or backend.apply_async  # before joblib 1.5
        answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending = submit(calls, callback=answers.put)
        if backend.supports_retrieve_callback:
            outcomes = backend.retrieve_result_callback(answers.get())
        elif hasattr(backend, "retrieve_result"):
            outcomes = backend.retrieve_result(pending)
        else:
            outcomes = pending.get()
        outcome: Fit | BaseException | None = outcomes[0]
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def end_fits(self) -> None:
        self.close(abort=True)

    def pause(self) -> None:
        self.close(abort=False)

    def close(self, *, abort: bool) -> None:
        if self._parallel is None:
            return
        if abort:
            self._backend.abort_everything(ensure_ready=False)
        self._backend.stop_call()
        self._parallel.__exit__(None, None, None)
        self._parallel = None


def _fit_or_error(job: Job, task: Task) -> Fit | BaseException | None:
    """Run a task, and return any error, so that every back end delivers it in the same way."""
    try:
        return job.run(task)
    except BaseException as error:
        return error
