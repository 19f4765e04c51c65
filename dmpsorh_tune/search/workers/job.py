"""All that a worker needs for any fit of a search. It is sent to each worker once."""

import os
import socket
import warnings
from contextlib import ExitStack
from typing import Any

from joblib import cpu_count, parallel_config
from sklearn import config_context, get_config

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task, Workload, run_task


def this_process() -> str:
    """Return a name that no other process of a cluster has."""
    return f"{socket.gethostname()}:{os.getpid()}"


class Job:
    """The workload, and the settings of the thread that began the search."""

    def __init__(self, workload: Workload, backend: Any, n_workers: int) -> None:
        self.workload, self._n_workers = workload, n_workers
        self._config, self._filters, self._home = (
            get_config(),
            list(warnings.filters),
            this_process(),
        )
        nested, n_jobs = backend.get_nested_backend()
        # Dask's can be rebuilt only where there is a client, and its scheduler has none.
        self._nested = "dask" if hasattr(nested, "client") else nested, n_jobs

    def __sizeof__(self) -> int:
        return 2**20  # so that a back end which stores large arguments once takes it for one

    def run(self, task: Task) -> Fit | None:
        """Run a fit in another thread or process, under those settings."""
        backend, n_jobs = self._nested
        with ExitStack() as stack:
            stack.enter_context(config_context(**self._config))
            stack.enter_context(parallel_config(backend=backend, n_jobs=n_jobs))
            if this_process() != self._home:  # threads share their filters already
                stack.enter_context(warnings.catch_warnings())
                warnings.resetwarnings()
                warnings.filters[:] = self._filters  # type: ignore[index]
            return run_task(self.workload, task, self._n_threads())

    def _n_threads(self) -> int:
        """Return a worker's share of the cores. Loky and Dask state it in the environment."""
        stated = os.environ.get("OMP_NUM_THREADS", "") if this_process() != self._home else ""
        return int(stated) if stated.isdigit() else max(cpu_count() // max(self._n_workers, 1), 1)

    def run_here(self, task: Task) -> Fit | None:
        """Run a fit in the thread that began the search."""
        return run_task(self.workload, task)
