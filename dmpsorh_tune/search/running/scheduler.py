"""Starting the fits that the window wants, whenever a worker is free."""

from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.ensemble import FinalModels, build
from dmpsorh_tune.search.progress import Progress
from dmpsorh_tune.search.running.setup import Setup
from dmpsorh_tune.search.running.window import Priority, Window


class Scheduler:
    """Runs a search of so many candidates. It decides only when each fit starts."""

    def __init__(self, setup: Setup, window: Window) -> None:
        self._setup, self._window, self._pool, self._log = setup, window, setup.pool, setup.log
        #: The folds that the results are ranked on.
        self.folds = list(range(setup.log.n_folds))
        #: The candidate and the fold of each fit under way.
        self._running: set[tuple[int, int | None]] = set()

    def finished(self) -> list[Candidate]:
        """Return the candidates that have run all their folds, or were dropped."""
        return [c for c in self._log.candidates if c.is_finished(self._log.n_folds)]

    def run(self, progress: Progress) -> str:
        """Search, and return the reason for stopping."""
        window, pool = self._window, self._pool
        while (reason := window.stop_reason) is None:
            idle = not window.advance()
            progress.show(window.standings.count, window.standings.best_score)
            if pool.has_outcome:
                self._take_outcome()
            # A single worker waits for every decision, which may spare it the next fit.
            elif (idle or pool.n_workers > 1) and self._start_fits(speculate=idle):
                continue
            elif idle and self._running:
                self._take_outcome()
            elif idle:
                return "timeout"
        return reason

    def fit_final(self, finished: list[Candidate], winner: Candidate) -> FinalModels:
        """Fit the winner on all the rows, and any ensemble."""
        setup = self._setup
        refit = setup.pool.run_here(setup.refit_task(winner))
        if not setup.max_models:
            return FinalModels(refit)
        picker = setup.picker(self.folds)
        return FinalModels(
            refit, build(picker, setup.pool, finished, winner, refit.model, setup.max_models)
        )

    def _start_fits(self, *, speculate: bool) -> bool:
        """Start what is most wanted on the free workers. Tell whether there was anything."""
        pool, window = self._pool, self._window
        n_free = min(pool.n_free, window.batch_size * self._log.n_folds - pool.n_running)
        if n_free <= 0:
            return False
        # Speculative fits never queue, or they would delay a fit that is needed.
        n_idle = pool.n_workers - pool.n_running if speculate else 0
        n_started = 0
        for fit in window.wanted(pool.n_workers):
            if n_started == n_free or (fit.priority != Priority.NEEDED and n_started >= n_idle):
                break
            if (fit.number, fit.fold) not in self._running:
                self._running.add((fit.number, fit.fold))
                task = self._log.task(self._log.candidates[fit.number], fit.fold)
                pool.start(replace(task, start_by=window.stopping.start_by(fit.number)))
                n_started += 1
        return n_started > 0

    def _take_outcome(self) -> None:
        outcome = self._pool.next_outcome()
        number, fold = outcome.task.number, outcome.task.fold
        self._running.remove((number, fold))
        if outcome.result is not None and fold is not None:
            self._window.take(number, fold, outcome.result)
