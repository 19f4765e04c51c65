"""The progress bar."""

import math
import time

from tqdm import tqdm


class Progress:
    """Shows the candidates finished, the best score and the time left.

    The bar is plain text, which a terminal and a notebook without widgets both show.
    """

    def __init__(self, total: int, done: int, deadline: float, *, show: bool) -> None:
        self._total, self._first, self._deadline = total, done, deadline
        self._shown = (0, -math.inf)
        self._start = time.time()
        layout = "{percentage:3.0f}%|{bar}| {n}/{total} candidates [{elapsed}{desc}]"
        self._bar = tqdm(total=total, initial=done, bar_format=layout) if show else None

    def show(self, done: int, best: float) -> None:
        """Redraw the bar."""
        if self._bar is None or (done, best) == self._shown:
            return
        self._shown = done, best
        now, left = time.time(), "?"
        if done > self._first:
            at_this_pace = (now - self._start) / (done - self._first) * (self._total - done)
            left = tqdm.format_interval(max(min(at_this_pace, self._deadline - now), 0))
        score = f"{best:.5g}" if math.isfinite(best) else "none"
        self._bar.set_description_str(f", {left} left, best score {score}", refresh=False)
        self._bar.update(max(done - self._bar.n, 0))

    def close(self) -> None:
        """Leave the bar as it stands."""
        if self._bar is not None:
            self._bar.close()
