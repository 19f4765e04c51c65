"""Starting a fit whenever a worker is free, and surviving the fits that kill their worker."""

import math
from collections.abc import Callable
from typing import Any

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.checkpoint import CrashLog
from dmpsorh_tune.search.running.progress import Progress
from dmpsorh_tune.search.running.window import NEEDED, Window
from dmpsorh_tune.search.workers import FitTimeoutError, Outcome, Pool, Task, WorkerDiedError

Key = tuple[int, int]  # a candidate and a fold

# A candidate that was running each time that so many runs died is run in a process of its own. One
# death proves little, since searches are killed for many reasons. After one more it is given up.
_SHELTER_AFTER = 2


class Scheduler:
    """Decides only when and where the fits that the `window` wants are run."""

    def __init__(
        self,
        window: Window,
        pool: Pool,
        crashes: CrashLog,
        reporting: Callable[[int], dict[str, Any]],
    ) -> None:
        """`reporting` returns the callbacks' arguments for the fit with a given id."""
        self._window, self._pool, self._crashes = window, pool, crashes
        self._reporting = reporting
        self._running: set[Key] = set()
        #: Fits whose worker died. The cause may have been a neighbour, so each is repeated alone.
        self._suspects: dict[Key, Task] = {}
        #: The candidates that have killed a worker while alone.
        self._deadly: set[int] = set()
        self._alone: Key | None = None

    def run(self, progress: Progress) -> str:
        """Search, and return the reason for stopping."""
        window, pool = self._window, self._pool
        while (reason := window.stop_reason) is None:
            idle = not window.advance()
            progress.show(window.standings.count, window.standings.best_score)
            if pool.has_outcome:
                self._take(pool.next_outcome())
            # A single worker waits for every decision, which may spare it the next fit.
            elif (idle or pool.n_workers > 1) and self._start_fits(speculate=idle):
                continue
            elif idle and self._running:
                self._take(pool.next_outcome())
            elif idle:
                return "timeout"
        pool.let_go()
        self._crashes.note_running(set())
        return reason

    def _start_fits(self, *, speculate: bool) -> bool:
        """Start what is most wanted on the free workers. Tell whether there was anything."""
        pool, plan = self._pool, self._window.plan
        free = min(pool.n_free, plan.window * plan.n_folds - pool.n_running)
        if free <= 0 or self._alone:
            return False
        wanted = [w for w in self._window.wanted(pool.n_workers) if w[1:] not in self._running]
        # Only what is needed may queue. A guess would there be in the way of what is needed next.
        idle = pool.n_workers - pool.n_running if speculate else 0
        keys = [w[1:] for rank, w in enumerate(wanted) if w[0] == NEEDED or rank < idle]
        if risky := [key for key in keys if self._must_run_alone(key)]:
            keys = [] if self._running else risky[:1]
            self._alone = keys[0] if keys else None
        for key in keys[:free]:
            self._start(key)
        return bool(keys)

    def _must_run_alone(self, key: Key) -> bool:
        return key in self._suspects or self._crashes.count(key[0]) >= _SHELTER_AFTER

    def _start(self, key: Key) -> None:
        candidate, crashes = self._window.candidates[key[0]], self._crashes.count(key[0])
        if crashes > _SHELTER_AFTER:
            self._alone = None
            error = WorkerDiedError(f"The whole search died {crashes} times while it was running.")
            self._fail(key, error, 0.0, "fatal")
            return
        self._running.add(key)
        self._crashes.note_running({number for number, _ in self._running})
        died_before = any(fit.ending == "died" for fit in candidate.fits.values())
        task = self._suspects.get(key) or self._task(*key)
        self._pool.start(task, sheltered=crashes == _SHELTER_AFTER or died_before)

    def _task(self, number: int, fold: int) -> Task:
        plan = self._window.plan
        reporting = {
            "split_progress": (fold, plan.n_folds),
            "candidate_progress": (number, plan.n_iter),
            **self._reporting(number * plan.n_folds + fold),
        }
        params = self._window.candidates[number].params
        deadline = plan.deadline if number else math.inf
        return Task(number, fold, params, deadline, reporting=reporting)

    def _take(self, outcome: Outcome) -> None:
        task, result = outcome.task, outcome.result
        key = task.number, task.fold
        was_alone, self._alone = self._alone == key, None
        self._running.remove(key)
        self._suspects.pop(key, None)
        if isinstance(result, WorkerDiedError):
            if was_alone or task.number in self._deadly:
                self._deadly.add(task.number)
                self._fail(key, result, outcome.seconds, "died")
            else:
                self._suspects[key] = task
        elif isinstance(result, FitTimeoutError):
            self._fail(key, result, outcome.seconds, None)
        elif result is not None:
            self._crashes.forgive(task.number)
            self._window.take(*key, result)
        self._crashes.note_running({number for number, _ in self._running})

    def _fail(self, key: Key, error: Exception, seconds: float, ending: Any) -> None:
        if self._window.error_score == "raise":
            error.add_note(f"The candidate was {self._window.candidates[key[0]].params}.")
            self._window.take(*key, error)
        else:
            cause = "The fit killed its process, as by running out of memory. " if ending else ""
            text = f"{type(error).__name__}: {cause}{error}"
            self._window.take(*key, Fit(None, None, seconds, 0.0, text, ending))
