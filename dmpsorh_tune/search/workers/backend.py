"""What the pool needs of a place to run fits, and the simplest such place."""

from abc import ABC, abstractmethod

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.workers.job import Job
from dmpsorh_tune.search.workers.one_fit import Task


class WorkerDiedError(RuntimeError):
    """The process of a fit ended without an answer."""


class FitTimeoutError(TimeoutError):
    """A fit outlasted ``fit_timeout``, and was ended."""


class Backend(ABC):
    """Runs fits on `n_workers` workers."""

    n_workers = 1
    #: Whether `close` can stop the fits that have begun.
    can_end_fits = False

    @property
    def capacity(self) -> int:
        """How many calls of `run` are worth having under way.

        A short queue keeps the workers busy while the search proposes a candidate.
        """
        return self.n_workers + (self.n_workers + 2) // 4

    @abstractmethod
    def run(self, task: Task) -> Fit | None:
        """Run a fit and wait for it. Several threads call this at once."""

    @abstractmethod
    def close(self, *, abort: bool) -> None:
        """Release the workers. With `abort`, fits are under way that nobody will wait for."""


class ThisThread(Backend):
    """Runs each fit in the thread that began the search."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def run(self, task: Task) -> Fit | None:
        return self._job.run_here(task)

    def close(self, *, abort: bool) -> None:
        pass
