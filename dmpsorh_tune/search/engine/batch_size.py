"""How many candidates a search of ``n_iter`` candidates evaluates at the same time."""

import math
import warnings

# "auto" takes this many times the candidates that would just fill the workers. The oldest must end
# before the next is proposed, so the others have to keep the workers busy during a slow fit. A
# racing candidate runs fewer of its folds at once, so a race needs more. Both are guesses, whose
# wall time benchmarks/cores.py measures.
_AUTO_FACTOR = 4
_AUTO_FACTOR_RACING = 8
# The rest are guesses too. "auto" divides n_iter into at least this many batches if that still
# fills the workers, so that most candidates are chosen with results to learn from.
_MIN_BATCHES = 3
# The user is warned of a batch_size that can keep less than this share of the workers busy.
_WARN_BELOW_BUSY_SHARE = 0.75
# One more candidate may be under way after every so many, up to twice batch_size. The more results
# there are, the less a proposal loses by not waiting for the latest.
_GROW_EVERY = 15


def max_in_flight(batch_size: int, number: int) -> int:
    """Return how many candidates may be under way once candidate `number` is proposed.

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
