"""The progress bar."""

import math
import time

from tqdm import tqdm


class Progress:
    """Shows the candidates finished, the best score and the time left.

    The bar is plain text, which a terminal and a notebook without widgets both show.
    """

    LAYOUT = "{percentage:3.0f}%|{bar}| {n}/{total} candidates [{elapsed}{desc}]"

    def __init__(self, total: float, done: int, deadline: float, *, show: bool) -> None:
        """`done` counts what a checkpoint already holds, and `deadline` is a ``time.time()``."""
        self._total, self._done_at_start, self._deadline = total, done, deadline
        self._shown = (0, -math.inf)
        self._start = time.time()
        self._bar = tqdm(total=total, initial=done, bar_format=self.LAYOUT) if show else None

    def show(self, done: int, best: float) -> None:
        """Redraw the bar with the number of finished candidates and the best score."""
        if self._bar is None or (done, best) == self._shown:
            return
        self._shown = done, best
        score = f"{best:.5g}" if math.isfinite(best) else "none"
        self._bar.set_description_str(f", {self._status(done)}, best score {score}", refresh=False)
        self._bar.update(max(self._position(done) - self._bar.n, 0))

    def close(self) -> None:
        """Draw the bar for the last time, without filling it if the search ended early."""
        if self._bar is not None:
            self._bar.update(max(self._position(self._shown[0]) - self._bar.n, 0))
            self._bar.close()

    def _position(self, done: int) -> float:
        return done

    def _status(self, done: int) -> str:
        if done <= self._done_at_start:
            return "? left"
        now = time.time()
        at_this_pace = (now - self._start) / (done - self._done_at_start) * (self._total - done)
        return f"{tqdm.format_interval(max(min(at_this_pace, self._deadline - now), 0))} left"


class TimeProgress(Progress):
    """A progress bar that counts the seconds of a time budget instead of candidates."""

    LAYOUT = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} s{desc}"

    def _position(self, done: int) -> float:
        return self._total - max(self._deadline - time.time(), 0)

    def _status(self, done: int) -> str:
        return f"{done} candidates"
