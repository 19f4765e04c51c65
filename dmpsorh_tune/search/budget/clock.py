"""The time that a search has."""

import math
import time
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from dmpsorh_tune._common import is_number

_MARGIN = 0.015  # of the budget, for a booster's last round and for putting the results together


@dataclass(frozen=True)
class Clock:
    """`seconds` from the ``time.time()`` of `start`."""

    start: float
    seconds: float

    @property
    def end(self) -> float:
        """When the last fit should be over."""
        return self.start + (1 - _MARGIN) * self.seconds

    @property
    def left(self) -> float:
        """The seconds until then."""
        return self.end - time.time()


def read_budget(time_budget: Any, timeout: float | None) -> float | None:
    """Return the seconds that the argument ``time_budget`` stands for."""
    if time_budget is None:
        return None
    seconds = time_budget.total_seconds() if isinstance(time_budget, timedelta) else time_budget
    if not (is_number(seconds) and 0 < seconds < math.inf):
        raise ValueError(
            "time_budget must be a positive, finite number of seconds or a timedelta, such as 600 "
            f"or timedelta(minutes=10), got {time_budget!r}."
        )
    if timeout is not None:
        raise ValueError(
            "time_budget and timeout cannot be combined. time_budget covers the whole of fit, and "
            "timeout only ends a search of n_iter candidates early. Leave one of them out."
        )
    return float(seconds)
