"""The seconds that one model took on samples of growing size, and on the next size up."""

from dataclasses import dataclass, field

import numpy as np

from dmpsorh_tune.tuning.costs import SHORTEST

#: Two times within this factor count as the same. It is a guess at how much one fit's time varies.
SAME_TIME = 1.25


@dataclass
class Timings:
    """Each size is larger than the one before."""

    sizes: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)

    def add(self, n_rows: int, seconds: float) -> None:
        """Take the time of a larger sample.

        A smaller one that took clearly longer was held up, as by loading a library, and is
        forgotten.
        """
        seconds = max(seconds, SHORTEST)
        while self.seconds and self.seconds[-1] > SAME_TIME * seconds:
            del self.sizes[-1], self.seconds[-1]
        self.sizes.append(n_rows)
        self.seconds.append(max([seconds, *self.seconds]))

    @property
    def is_flat(self) -> bool:
        """Whether the last two samples took about the same time."""
        return len(self.sizes) > 1 and self.seconds[-1] < SAME_TIME * self.seconds[-2]

    def seconds_for(self, n_rows: int) -> float:
        """Return the time of a fit on `n_rows` rows, which is 0 before any is measured.

        Beyond the largest sample it continues the last slope, and bends upward as the last three
        samples did, but no more than a square does. That is good for one step, and no further.
        """
        sizes, seconds = [0, *self.sizes], [0.0, *self.seconds]
        if n_rows <= sizes[-1] or not self.sizes:
            return float(np.interp(n_rows, sizes, seconds))
        slopes, bend = np.diff(seconds) / np.diff(sizes), 0.0
        if len(self.sizes) > 2:
            *_, first, second, last = self.sizes
            bend_of_square = slopes[-1] / (last + second)
            bend = np.clip((slopes[-1] - slopes[-2]) / (last - first), 0, bend_of_square)
        slope = slopes[-1] + bend * (n_rows - sizes[-2])
        return float(seconds[-1] + slope * (n_rows - sizes[-1]))
