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
    assert history_of(losses).has_ties is expected


def test_ties_do_not_count_once_an_evaluation_has_been_stopped():
    curves = [{0: 2.0}, {0: 2.0}, {0: 2.0}, {0: 3.0}, {0: 4.0}]
    assert history_of([1, 1, 1, 2, 3], curves=curves).has_ties
    assert not history_of([1, 1, 1, 2, math.nan], curves=curves).has_ties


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
