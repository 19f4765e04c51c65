"""What the pool needs of a place to run fits, and the simplest such place."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers.job import Job


class WorkerDiedError(RuntimeError):
    """The process of a fit ended without an answer."""


class FitTimeoutError(TimeoutError):
    """A fit outlasted ``fit_timeout``, and was ended."""


class Backend(ABC):
    """Runs fits on `n_workers` workers."""

    n_workers = 1
    #: Whether `close` can end a fit, so that one which is no longer wanted may be left running.
    can_end_fits = False
    #: Makes a separate process for a fit that may crash. It is set only where a crash on the usual
    #: workers could kill the search too, as on threads.
    make_isolated: Callable[[], "Backend"] | None = None

    @property
    def capacity(self) -> int:
        """How many calls of `run` are worth having under way.

        A short queue keeps the workers busy while the search proposes a candidate. Its length, a
        quarter of the workers, is a guess.
        """
        return self.n_workers + (self.n_workers + 2) // 4

    @abstractmethod
    def run(self, task: Task) -> Fit | None:
        """Run a fit and wait for it. Several threads call this at once."""

    def run_isolated(self, task: Task) -> Fit | None:
        """Run a fit where it cannot kill the search."""
        try:
            process = self.make_isolated() if self.make_isolated else None
        except Exception:  # the job cannot be sent to a process, so it must take its chance here
            process = None
        if process is None:
            return self.run(task)
        try:
            return process.run(task)
        finally:
            process.close(abort=False)

    def warm_up(self) -> None:  # noqa: B027
        """Begin to start all the workers, without waiting for them."""

    def end_fits(self) -> None:  # noqa: B027
        """End the fits under way, or at least let them hold up no later ones."""

    def pause(self) -> None:  # noqa: B027
        """Release joblib's back end until the next `run`, for a model fitted in this thread."""

    def close(self, *, abort: bool) -> None:  # noqa: B027
        """Release the workers. With `abort`, fits are under way that nobody will wait for."""


class ThisThread(Backend):
    """Runs each fit in the thread that began the search."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def run(self, task: Task) -> Fit | None:
        return self._job.run_here(task)
