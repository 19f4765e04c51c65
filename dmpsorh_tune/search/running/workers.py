"""Spreading fits over joblib's workers."""

import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from dmpsorh_tune.search.candidates import Fit, Fold
from dmpsorh_tune.search.running.interrupts import watching_interrupts
from dmpsorh_tune.search.running.one_fit import Task, Workload, run_task

#: Runs tasks, and hands over each fit as it ends, with its candidate's number and its fold.
Runner = Callable[[Sequence[Task], Callable[[int, int, Fit], None]], None]


@contextmanager
def workers(
    workload: Workload, folds: Sequence[Fold], n_jobs: int | None, pre_dispatch: int | str
) -> Iterator[Runner]:
    """Keep one pool for a whole search. Leaving stops the fits that are still running."""
    backend, _ = get_active_backend()
    # Only the old multiprocessing backend cannot hand over fits one by one.
    return_as = "generator_unordered" if backend.supports_return_generator else "list"
    with ExitStack() as stack:
        check_interrupt = stack.enter_context(watching_interrupts())
        parallel = stack.enter_context(
            Parallel(n_jobs, pre_dispatch=pre_dispatch, return_as=return_as)
        )
        shared: list[Any] = [workload, *folds]
        job: Callable[..., Any] = run_task
        if hasattr(backend, "client"):
            shared = stack.enter_context(_on_cluster(backend.client, shared))
            job = _Fallback(workload, folds)

        def run(tasks: Sequence[Task], take: Callable[[int, int, Fit], None]) -> None:
            outcomes = parallel(delayed(job)(shared[0], shared[1 + t.fold], t) for t in tasks)
            try:
                for number, fold, fit in outcomes:
                    check_interrupt()
                    if fit is not None:
                        take(number, fold, fit)
            except BaseException:
                if isinstance(outcomes, Generator):
                    with warnings.catch_warnings(action="ignore"):  # that tasks are cancelled
                        outcomes.close()
                raise

        yield run


class _Fallback:
    """`run_task` on the data that this process holds. Sent to a worker, it is plain `run_task`.

    While a cluster is down to one thread joblib runs tasks here, where futures stay futures.
    """

    __slots__ = ("_folds", "_workload")  # delayed() would copy a __dict__, and send it

    def __init__(self, workload: Workload, folds: Sequence[Fold]) -> None:
        self._workload, self._folds = workload, folds

    def __call__(self, _workload: Any, _fold: Any, task: Task) -> tuple[int, int, Fit | None]:
        return run_task(self._workload, self._folds[task.fold], task)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (run_task,)


class _Constant:
    """A task that returns a value, which Dask does not search for tasks and futures."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value


@contextmanager
def _on_cluster(client: Any, values: Sequence[Any]) -> Iterator[list[Any]]:
    """Send values to a Dask cluster once, and yield futures that stand for them.

    Left to itself joblib scatters arrays again for each batch, and what is scattered dies with
    its worker. The result of a task does not: the scheduler runs the task again.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = [client.submit(_Constant(value), pure=False) for value in values]
    try:
        yield futures
    finally:
        client.cancel(futures)  # and with them every fit that is still queued
