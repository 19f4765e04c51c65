"""The Pareto front."""

import numpy as np

from dmpsorh_tune._common import Floats, Ints


def non_dominated(losses: Floats) -> Ints:
    """Return the rows that no other is at least as good as in every column, one of each tie."""
    left, front = np.lexsort(losses.T), []
    while len(left):
        front.append(left[0])
        left = left[(losses[left] < losses[left[0]]).any(axis=1)]
    return np.array(front, dtype=np.intp)
