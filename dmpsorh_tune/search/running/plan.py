"""How far to search, and how many candidates to have in flight."""

import math
import warnings
from dataclasses import dataclass

# Candidates in flight for each that would just fill the workers. The oldest must end before the
# next is proposed, so the others need work left for as long as a slow fit takes.
_SLACK, _RACING_SLACK = 4, 8
# The latest result matters less the more there are, so the reserve grows by one for each so many.
_RESERVE_EVERY = 15


@dataclass(frozen=True)
class Plan:
    """As many fits as `window` candidates have may run at once. `deadline` is a ``time.time()``."""

    n_iter: int
    n_folds: int
    window: int
    racing: bool
    patience: int | None
    deadline: float

    def reach(self, number: int) -> int:
        """Return how many candidates may be unsettled once candidate `number` is proposed.

        Those beyond the window are a reserve, which can start without waiting for the oldest. A
        window of one has none, so that each candidate learns from all before it.
        """
        reserve = min(self.window, number // _RESERVE_EVERY)
        return self.window + reserve if self.window > 1 else 1


def window_size(
    batch_size: int | str, *, n_workers: int, n_folds: int, n_iter: int, racing: bool
) -> int:
    """Return the number that `batch_size` stands for, and warn if it leaves many workers idle."""
    if isinstance(batch_size, str):
        ample = math.ceil((_RACING_SLACK if racing else _SLACK) * (n_workers - 1) / n_folds)
        # Most candidates should still be chosen with results to learn from.
        return max(min(ample, n_iter // 3), math.ceil(n_workers / n_folds), min(n_workers, 2))
    if batch_size < n_iter and batch_size * n_folds < 0.75 * n_workers:
        warnings.warn(
            f"With batch_size={batch_size} and {n_folds} folds, at most {batch_size * n_folds} of "
            f'the {n_workers} workers are busy. Set batch_size="auto" to use them all.',
            UserWarning,
            stacklevel=2,
        )
    return batch_size
