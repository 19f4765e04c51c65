import math

import numpy as np
import pytest

from dmpsorh_tune.tuning.history import NO_PARTICLE, History


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        ([], False),
        ([1, 2, 3], False),
        ([1, 2, 1], False),
        ([1, 2, 1, 2], True),
        ([1, 1, 1, 2], False),
        ([1, 1, 1, math.nan], True),
        ([1, math.nan, math.nan, math.nan], False),
        ([1, math.inf, math.inf, math.inf], False),
    ],
)
def test_a_plateau_is_a_repeated_tie_of_results(losses, expected):
    n = len(losses)
    history = History(
        points=np.linspace(0, 1, n)[:, None],
        losses=np.array(losses, dtype=float)[:, None],
        constraints=np.empty((n, 0)),
        particles=np.full(n, NO_PARTICLE),
        pending=np.empty((0, 1)),
    )
    assert history.is_on_plateau is expected
