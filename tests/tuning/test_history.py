import math

import numpy as np
import pytest

from dmpsorh_tune.tuning.history import NO_PARTICLE, History


def history_of(losses, **fields):
    n = len(losses)
    return History(
        points=np.linspace(0, 1, n)[:, None],
        losses=np.array(losses, dtype=float)[:, None],
        constraints=np.empty((n, 0)),
        particles=np.full(n, NO_PARTICLE),
        pending=np.empty((0, 1)),
        **fields,
    )


@pytest.mark.parametrize(
    ("losses", "given", "expected"),
    [
        ([1, 2, 3], [], None),
        ([1, 2], [0], None),
        ([1, 2, 3], [0], 0),
        ([1, 2, 0], [0], None),
        ([1, 2, 3, 0], [0], 0),
        ([5, 1, 2, 3], [0, 1], 1),
        ([math.nan, 2, 3], [0], None),
        ([2, 3, 0, 1], [3], None),
    ],
)
def test_a_given_setting_is_good_once_it_beats_the_first_proposals(losses, given, expected):
    assert history_of(losses, given=given).good_start == expected


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        ([], False),
        ([1, 2, 3], False),
        ([1, 2, 3, 2], True),
        ([1, 2, 2, 3], True),
        ([2, 2, 3, 4], False),
        ([1, math.inf, math.inf, math.nan, math.nan], False),
    ],
)
def test_a_tie_counts_for_two_results(losses, expected):
    assert history_of(losses).has_just_tied is expected
