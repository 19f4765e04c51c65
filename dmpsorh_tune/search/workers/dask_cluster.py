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

# The seconds between two counts of the cluster's threads, each of which is a call to its scheduler.
# It is a guess.
_RECOUNT_EVERY = 1.0


class DaskCluster(Backend):
    """Runs fits on a Dask cluster, to which it sends the data once, as the result of a task.

    Data sent with ``scatter`` is lost when its worker dies, whereas the scheduler computes a lost
    result again. Joblib's own back end scatters for each batch, and cannot tell which fit killed a
    worker.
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
        """Twice the cluster's threads, which is a guess.

        Queued fits hide the round trips to the scheduler, and make an adaptive cluster grow.
        """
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
    """A task that returns a fixed value. It keeps Dask from searching that value for futures."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value
