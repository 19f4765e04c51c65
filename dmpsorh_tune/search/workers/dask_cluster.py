"""A Dask cluster, reached through the client of joblib's back end."""

import threading
import time
import uuid
import warnings
from functools import partial
from typing import Any

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers.backend import Backend, WorkerDiedError
from dmpsorh_tune.search.workers.job import Job

_RECOUNT_EVERY = 1.0  # seconds


class DaskCluster(Backend):
    """Sends the job once, as the result of a task.

    What is scattered dies with its worker. A result does not: the scheduler runs the task again.
    Joblib would also scatter for each batch, and cannot tell which fit killed a worker.
    """

    def __init__(self, job: Job, backend: Any, n_workers: int) -> None:
        self._job, self._client, self._options = job, backend.client, backend.submit_kwargs
        self.n_workers, self._counted_at = max(n_workers, 1), time.monotonic()
        self._lock = threading.Lock()
        self._sent = self._send()

    def _send(self) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_Constant(self._job), key=f"dmpsorh-job-{uuid.uuid4().hex}")

    @property
    def capacity(self) -> int:
        """A queue hides the trips to the scheduler, and makes an adaptive cluster grow."""
        if time.monotonic() > self._counted_at + _RECOUNT_EVERY:
            self.n_workers = sum(self._client.nthreads().values()) or self.n_workers
            self._counted_at = time.monotonic()
        return 2 * self.n_workers

    def run(self, task: Task) -> Fit | None:
        from distributed import KilledWorker

        with self._lock:
            if self._sent.status == "error":  # it was blamed for the death of a worker
                self._sent = self._send()
        future = self._client.submit(
            partial(Job.run, task=task), self._sent, pure=False, **self._options
        )
        try:
            fit: Fit | None = future.result()
            return fit
        except KilledWorker as error:
            raise WorkerDiedError(str(error)) from None

    def close(self, *, abort: bool) -> None:
        self._client.cancel(self._sent)  # and with it every fit that is still queued


class _Constant:
    """A task that returns a value, which Dask does not search for tasks and futures."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value
