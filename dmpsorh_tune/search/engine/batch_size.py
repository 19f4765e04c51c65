"""How many candidates to have in flight."""

import math
import warnings

# "auto" takes 4 times the candidates that would just fill the workers. The oldest must end before
# the next is proposed, so the others must keep the workers busy for as long as a slow fit takes.
_AUTO_FACTOR = 4
_AUTO_FACTOR_RACING = 8  # a racing candidate runs fewer of its folds at once
_MIN_BATCHES = 3  # most candidates should still be chosen with results to learn from
_WARN_BELOW_BUSY_SHARE = 0.75
# The latest result matters less the more there are, so the window grows by one every 15.
_GROW_EVERY = 15


def max_in_flight(batch_size: int, number: int) -> int:
    """Return how many candidates may be in flight once candidate `number` is proposed.

    Those beyond `batch_size` can start without waiting for the oldest. A batch of one never grows,
    so that each candidate learns from all before it.
    """
    return batch_size + min(batch_size, number // _GROW_EVERY) if batch_size > 1 else 1


def resolve_batch_size(
    batch_size: int | str, *, n_workers: int, n_folds: int, n_iter: int, racing: bool
) -> int:
    """Return the number that `batch_size` stands for, and warn if it leaves many workers idle."""
    if isinstance(batch_size, str):
        factor = _AUTO_FACTOR_RACING if racing else _AUTO_FACTOR
        ample = math.ceil(factor * (n_workers - 1) / n_folds)
        least = max(math.ceil(n_workers / n_folds), min(n_workers, 2))
        return max(min(ample, n_iter // _MIN_BATCHES), least)
    if batch_size < n_iter and batch_size * n_folds < _WARN_BELOW_BUSY_SHARE * n_workers:
        warnings.warn(
            f"With batch_size={batch_size} and {n_folds} folds, at most {batch_size * n_folds} of "
            f'the {n_workers} workers are busy. Set batch_size="auto" to use them all.',
            UserWarning,
            stacklevel=2,
        )
    return batch_size
