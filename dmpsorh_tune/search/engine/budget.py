"""The limits of one search. One that is not set is infinite."""

import math
import time
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune._common import read_seconds

#: A final fit is planned to take this share of its time, since two fits can differ by a tenth.
PLANNED_SHARE = 0.9
# These four are guesses. The first share of a time budget is kept for the last step of the last
# fit, and for putting the results together.
_MARGIN = 0.02
# The check and the winner's refit may end later than planned by this share of the budget.
_TOLERANCE = 0.05
# A fit is planned to take at most this share of fit_timeout.
_SHARE_OF_FIT_TIMEOUT = 0.8
# A search that leaves more than this share of its budget does not say that the time was spent.
_SHARE_LEFT_IF_SPENT = 0.08


@dataclass(frozen=True)
class Budget:
    """Times count from the ``time.time()`` of `start`."""

    start: float
    n_candidates: float = math.inf
    seconds: float = math.inf
    #: The seconds after which no fit of a fold starts.
    timeout: float = math.inf
    patience: float = math.inf
    fit_timeout: float = math.inf

    @property
    def is_timed(self) -> bool:
        """Whether timing may change the course of the search."""
        return self.seconds < math.inf

    @property
    def end(self) -> float:
        """When the last fit should be over."""
        return self.start + (1 - _MARGIN) * self.seconds

    @property
    def left(self) -> float:
        """The seconds until then."""
        return self.end - time.time()

    @property
    def is_spent(self) -> bool:
        """Whether so little is left that the time counts as used."""
        return self.left < _SHARE_LEFT_IF_SPENT * self.seconds

    @property
    def tolerance(self) -> float:
        """The seconds by which the check and the refit may be late."""
        return _TOLERANCE * self.seconds

    @property
    def promised(self) -> float:
        """A model that can be fitted in these seconds is promised all the rows."""
        return self.seconds / 3

    @property
    def longest_planned_fit(self) -> float:
        """The seconds that any fit may be planned to take, so that ``fit_timeout`` spares it."""
        return _SHARE_OF_FIT_TIMEOUT * self.fit_timeout

    @property
    def longest_fit(self) -> float:
        """The seconds that a fit which begins now may be planned to take."""
        return min(self.left, self.longest_planned_fit)

    def start_by(self, number: int) -> float:
        """Return when it is too late for a candidate. The first always runs, to be refitted."""
        return self.start + self.timeout if number > 0 else math.inf


def read_budget(search: Any) -> Budget:
    """Return the limits that a search's arguments stand for, from now on."""
    seconds = read_seconds(search.time_budget)
    if seconds and search.timeout is not None:
        raise ValueError(
            "time_budget and timeout cannot be combined. time_budget covers the whole of fit, and "
            "timeout only ends a search of n_iter candidates early. Leave one of them out."
        )
    return Budget(
        time.time(),
        n_candidates=math.inf if seconds else search.n_iter,
        seconds=seconds or math.inf,
        timeout=search.timeout or math.inf,
        patience=search.patience or math.inf,
        fit_timeout=search.fit_timeout or math.inf,
    )
