import math

import numpy as np
import pytest

from dmpsorh_tune.tuning.history import NO_PARTICLE, History


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        ([], False),
        ([1, 2, 3], False),
        ([1, 1, 2, 3], False),
        ([1, 1, 1, 2], True),
        ([1, 1, 2, 2, 3, 4, 5], True),
        ([1, 2, 3, 4, 9, 9, 9], False),
        ([1, math.nan, math.nan, math.nan], False),
        ([1, math.inf, math.inf, math.inf], False),
    ],
)
def test_only_repeated_ties_of_good_results_count(losses, expected):
    n = len(losses)
    history = History(
        points=np.linspace(0, 1, n)[:, None],
        losses=np.array(losses, dtype=float)[:, None],
        constraints=np.empty((n, 0)),
        particles=np.full(n, NO_PARTICLE),
        pending=np.empty((0, 1)),
    )
    assert history.has_ties is expected
