"""When a search is over."""

import math
import time
from dataclasses import dataclass


@dataclass
class Stopping:
    """The limits of one search. `deadline` is a ``time.time()``."""

    n_iter: float
    patience: int | None = None
    deadline: float = math.inf
    #: Patience counts from this candidate at the earliest, as after a change of the space.
    patience_from: int = 0
    #: How many settings there are, once all have been proposed.
    n_settings: int | None = None

    def limit(self, n_judged: int, improved_at: int | None) -> float:
        """Return how many candidates there will be at least, if the deadline allows.

        `improved_at` is how many had been judged when the best score last rose.
        """
        limit = self.n_iter if self.n_settings is None else self.n_settings
        if self.patience is None:
            return limit
        since = n_judged + 1 if improved_at is None else improved_at
        return min(limit, max(since, self.patience_from) + self.patience)

    def reason(self, n_judged: int, improved_at: int | None) -> str | None:
        """Return the ``stop_reason_`` if enough candidates have been judged."""
        if n_judged < self.limit(n_judged, improved_at):
            return None
        if n_judged == self.n_iter:
            return "n_iter"
        return "patience" if self.n_settings is None else "exhausted"

    def start_by(self, number: int) -> float:
        """Return when it is too late for a candidate. The first always runs, to be refitted."""
        return self.deadline if number > 0 else math.inf

    def is_too_late(self, number: int) -> bool:
        """Tell whether that time has come."""
        return time.time() >= self.start_by(number)
