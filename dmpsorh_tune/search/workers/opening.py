"""Choosing where a search's fits run, from ``n_jobs`` and joblib's configuration."""

import math
import multiprocessing
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.workers import joblib_private
from dmpsorh_tune.search.workers.backend import Backend, ThisThread
from dmpsorh_tune.search.workers.dask_cluster import DaskCluster
from dmpsorh_tune.search.workers.interrupts import watching_interrupts
from dmpsorh_tune.search.workers.job import Job
from dmpsorh_tune.search.workers.pool import Pool
from dmpsorh_tune.search.workers.processes import Processes


@contextmanager
def open_pool(
    workload: Workload, n_jobs: int | None, pre_dispatch: int | str, fit_timeout: float | None
) -> Iterator[Pool]:
    """Yield the pool of workers for a whole search, and close it afterwards."""
    chosen, n_workers = joblib_private.active_backend(n_jobs)
    job = Job(workload, chosen, n_workers)
    timeout = None if fit_timeout == math.inf else fit_timeout
    joblib_private.most_dispatched(pre_dispatch, 1)  # raises if it cannot be read
    backend = _backend(job, chosen, n_workers, timeout)
    # If the search itself runs on a Dask worker, retrieval_context frees its thread for the fits.
    with (
        watching_interrupts() as check_interrupt,
        chosen.retrieval_context(),
        closing(Pool(job, backend, pre_dispatch, check_interrupt)) as pool,
    ):
        yield pool


def _backend(job: Job, chosen: Any, n_workers: int, fit_timeout: float | None) -> Backend:
    """Return our back end for the one that was `chosen` in joblib."""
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
    if local and (n_workers > 1 or fit_timeout is not None):
        return Processes(job, chosen, n_workers, fit_timeout)
    backend = ThisThread(job) if local else joblib_private.JoblibBackend(job, chosen, n_workers)
    backend.make_isolated = lambda: Processes(job, chosen, 1, math.inf)
    return backend
