import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds

from dmpsorh_tune import SwarmConfig, minimize

BOX = [(-5, 5)] * 4


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def test_it_solves_rastrigin_as_the_paper_does():
    def rastrigin(x):
        return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)

    result = minimize(rastrigin, [(-5.12, 5.12)] * 30, seed=0, vectorized=True)
    assert result.success
    assert result.fun < 1e-8


def test_vectorising_changes_nothing():
    one, many = (minimize(sphere, BOX, max_iter=20, seed=0, vectorized=v) for v in (False, True))
    assert_array_equal(one.x, many.x)
    assert one.nfev == many.nfev == 30 + 20 * 30 + 5 * (4 + 3 + 2 + 1)


def test_the_eight_ablations_differ():
    results = set()
    for dm, r, h in itertools.product([False, True], repeat=3):
        config = SwarmConfig(dynamic_groups=dm, reconstruction=r, mutation=h)
        result = minimize(sphere, BOX, max_iter=10, swarm=config, seed=0)
        assert (result.nmut > 0) == h
        results.add(result.fun)
    assert len(results) == 8


@pytest.mark.parametrize("max_evals", [1, 29, 31, 500])
def test_max_evals_is_exact_and_every_point_is_inside(max_evals):
    seen = []
    bounds = Bounds([2, -1], [3, -1])
    result = minimize(lambda x: seen.append(x) or sphere(x), bounds, max_evals=max_evals, seed=0)
    assert result.nfev == len(seen) == max_evals
    assert all(2 <= x <= 3 and y == -1 for x, y in seen)
    assert result.fun == min(map(sphere, seen))


def test_nan_is_the_worst_value():
    result = minimize(lambda x: np.nan if x[0] < 0 else sphere(x), BOX, max_iter=100, seed=0)
    assert_allclose(result.x, 1, atol=1e-3)
    assert not minimize(lambda x: np.nan, BOX, max_iter=2, seed=0).success


def test_a_callback_can_stop_the_run():
    assert minimize(sphere, BOX, seed=0, callback=lambda state: state.nit == 3).nit == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": (0, 1)}, "one .low, high. pair per coordinate"),
        ({"bounds": [(1, 0)]}, r"bounds\[0\] must be finite with low <= high"),
        ({"bounds": [(0, np.inf)]}, "must be finite"),
        ({"max_iter": 0}, "max_iter must be an integer of at least 1"),
        ({"max_evals": 1e3}, "max_evals must be an integer"),
        ({"swarm": {"c1": 1}}, "swarm must be None or a SwarmConfig"),
        ({"func": lambda x: x}, "one real number per point"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**{"func": sphere, "bounds": BOX, **arguments})


@pytest.mark.parametrize(
    "field", [{"n_particles": 2}, {"opposition_rate": 2}, {"speed_limit": 0}, {"perturbation": "x"}]
)
def test_a_bad_constant_is_named(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        SwarmConfig(**field)
