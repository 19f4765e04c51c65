"""How a fit's time grows with its rows, measured on ever larger samples."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dmpsorh_tune.tuning.costs import SHORTEST

#: A measured time is trusted for up to 4 times its rows.
STEP = 4
#: Samples whose sizes differ by a smaller factor tell much the same.
NEAR_SIZES = 1.5
#: It takes three measurements to tell the power from the fixed cost.
N_TO_TELL_POWER = 3
_POWERS = np.linspace(1, 2, 21)  # those that measurements choose among
_MAX_POWER = 3
_NOISE = 0.03  # of a fit's time
_CLEARLY_MORE = 1.15  # unless a time is this much above a smaller sample's, noise hides the power
_FLAT_UP_TO = 2  # a fit that takes under twice as long on all the rows is mostly a fixed cost


@dataclass
class Growth:
    """Times that were measured, taken as a fixed cost plus a power of the rows."""

    sizes: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)

    def add(self, n_rows: int, seconds: float) -> None:
        """Take a fit on more rows than the last. It shows how far earlier ones were delayed."""
        seconds = max(seconds, SHORTEST)
        self.sizes.append(n_rows)
        self.seconds = [*(min(earlier, seconds) for earlier in self.seconds), seconds]

    def at_best(self, n_rows: int) -> float:
        """Return the seconds for more rows if there is no fixed cost to hide their growth."""
        return float(self.seconds[-1] * (n_rows / self.sizes[-1]) ** self._plain_power)

    def expected(self, n_rows: int) -> float:
        """Return the seconds for `n_rows` rows."""
        return self._by_power(n_rows, self._power)

    def at_worst(self, n_rows: int) -> float:
        """Return the seconds for `n_rows` rows if the growth that is yet unseen is quadratic."""
        expected = self.expected(n_rows)
        if len(self.sizes) > 1 and expected < _FLAT_UP_TO * self.seconds[0]:
            return expected
        is_too_early = len(self.sizes) < N_TO_TELL_POWER
        if is_too_early or self.seconds[-2] < _CLEARLY_MORE * self.seconds[-3]:
            return self._by_power(n_rows, max(self._power, 2))
        trusted = min(n_rows, STEP * self.sizes[-1])
        return float(self.expected(trusted) * (n_rows / trusted) ** max(self._power, 2))

    def _by_power(self, n_rows: int, power: float) -> float:
        size, seconds = self.sizes[-1], self.seconds[-1]
        if n_rows <= size:
            return float(np.interp(n_rows**power, np.power(self.sizes, power), self.seconds))
        before, seconds_before = (self.sizes[-2], self.seconds[-2]) if self.sizes[1:] else (0, 0.0)
        added = (n_rows**power - size**power) / (size**power - before**power)
        return float(seconds + (seconds - seconds_before) * added)

    @property
    def _plain_power(self) -> float:
        if len(self.sizes) < 2:
            return 0.0
        ratio = math.log(self.seconds[-1] / self.seconds[-2])
        return min(ratio / math.log(self.sizes[-1] / self.sizes[-2]), _MAX_POWER)

    @property
    def _power(self) -> float:
        """Three times tell the power whatever the fixed cost is, by what each adds to the last."""
        power = 1.0
        if len(self.sizes) >= N_TO_TELL_POWER:
            added = np.diff(np.array(self.sizes[-3:])[:, None] ** _POWERS, axis=0)
            earlier, latest = np.diff(self.seconds[-3:])
            ratio = latest / max(earlier, _NOISE * self.seconds[-3])
            power = float(np.interp(ratio, added[1] / added[0], _POWERS))
        return max(power, self._plain_power)


def rows_within(seconds: float, law: Callable[[int], float], n_all: int) -> int:
    """Return the most rows, up to `n_all`, that take no longer by some law."""
    return bisect_right(range(1, n_all + 1), seconds, key=law)
