"""The paper's equations, against values worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dmpsorh_tune import SwarmConfig
from dmpsorh_tune.swarm import swarm as swarm_module
from dmpsorh_tune.swarm.box import Box
from dmpsorh_tune.swarm.groups import FAR, NEAR, RECOMBINED, split
from dmpsorh_tune.swarm.mutation import deviation, mutations, n_mutated, opposite
from dmpsorh_tune.swarm.reconstruction import reconstruct
from dmpsorh_tune.swarm.swarm import Swarm
from dmpsorh_tune.swarm.velocity import inertia


class Loaded:
    """A generator whose rows of uniform draws are `uniforms` and whose normal draws are 2."""

    def __init__(self, *uniforms):
        self._uniforms = uniforms

    def random(self, shape):
        return np.broadcast_to(self._uniforms, shape)

    def uniform(self, low, high, shape):
        return np.zeros(shape)

    def standard_normal(self, n):
        return np.full(n, 2.0)

    def permutation(self, n):
        return np.arange(n)


def box(n_dims, bound=100.0, unordered=False):
    return Box(np.full(n_dims, -bound), np.full(n_dims, bound), np.full(n_dims, unordered))


def test_groups_are_equal_and_the_recombined_one_draws_from_both_halves():
    rng = np.random.default_rng(0)
    losses = rng.permutation(30)
    groups = split(losses, rng)
    assert_array_equal(np.bincount(groups), [10, 10, 10])
    assert losses[groups == NEAR].max() < 15 <= losses[groups == FAR].min()
    assert np.sum(losses[groups == RECOMBINED] < 15) == 5
    assert not np.array_equal(groups, split(losses, rng))


@pytest.mark.parametrize(("n_particles", "n_dims", "uses"), [(6, 4, {1}), (3, 7, {2, 3})])
def test_the_guide_uses_the_particles_evenly(n_particles, n_dims, uses):
    bests = 100 * np.arange(n_particles)[:, None] + np.arange(n_dims)
    donors, coordinates = np.divmod(reconstruct(bests, np.random.default_rng(0)), 100)
    assert_array_equal(coordinates, np.arange(n_dims))
    assert set(np.unique(donors, return_counts=True)[1]) == uses


def test_schedules():
    config = SwarmConfig()
    assert_allclose([inertia(t, config) for t in (0, 0.5, 1)], [0.8, 0.6230406, 0.4852245], 1e-6)
    assert_allclose([deviation(t, config) for t in (0, 0.5, 1)], [0.1, 0.01, 0.001])
    counts = [n_mutated((t - 1) / 3000, 30) for t in (1, 100, 101, 1501, 3000)]
    assert counts == [30, 30, 29, 15, 1]


# At t/T = 1/3, w = 0.6771854. With v = 2, p - x = 3, g - x = -5, guide - x = 7 and
# (r1, r2, r3) = (0.5, 0.25, 0.75):
@pytest.mark.parametrize(
    ("group", "switches", "velocity"),
    [
        (NEAR, {}, 1.3543708 + 1.5 - 1.5),
        (FAR, {}, 1.3543708 + 1.05 - 1.5 + 1.575),
        (RECOMBINED, {}, 1.3543708 + 2.5980762 - 1.25),
        (FAR, {"reconstruction": False}, 1.3543708 + 1.5 - 1.5),
        (NEAR, {"dynamic_groups": False}, 1.3543708 + 1.05 - 1.5 + 1.575),
        (FAR, {"speed_limit": 0.01}, 2.0),
    ],
)
def test_velocity_rules(monkeypatch, group, switches, velocity):
    monkeypatch.setattr(swarm_module, "split", lambda *_: np.full(3, group))
    monkeypatch.setattr(swarm_module, "reconstruct", lambda *_: np.array([8.0]))
    rng = Loaded(0.5, 0.25, 0.75)
    swarm = Swarm(np.ones((3, 1)), np.zeros(3), box(1), SwarmConfig(**switches), rng)
    swarm.velocities[:], swarm.personal_bests[:], swarm.best[:] = 2, 4, -4
    swarm.regroup(1 / 3)
    assert_allclose(swarm.move(slice(None)), 1 + velocity, rtol=1e-6)


def test_opposition():
    assert opposite(3, 1, 9, k=0.8, fallback_k=0.25) == 5  # 0.8 * 10 - 3
    assert opposite(3, 1, 9, k=0.2, fallback_k=0.75) == 7  # -1 is outside, so 1 + 0.75 * 8


@pytest.mark.parametrize(
    ("chance", "switches", "expected"),
    [
        (0.1, {}, [(0, 3.5)]),  # 0.75 * (1 + 9) - 4
        (0.1, {"opposition_bounds": "box"}, [(0, -4)]),
        (0.9, {}, [(0, 4.02)]),  # 4 + 0.01 * 2
        (0.9, {"perturbation": "gm"}, [(0, 100)]),  # 4 + 0.75 * 200 * 2 * 2, clipped
        (0.9, {"perturbation": None}, []),
        (0.1, {"mutation": False}, []),
    ],
)
def test_mutation(chance, switches, expected):
    best, rng = np.array([4.0, 1.0, 9.0]), Loaded(chance, 0.75, 0.5)
    found = list(mutations(best, 1, 0.5, box(3), SwarmConfig(**switches), rng))
    assert_allclose(found, expected)


def test_gm_mutation_scales_with_the_root_of_the_coordinate():
    config, rng = SwarmConfig(perturbation="gm"), Loaded(0.9, 0.01, 0.5)
    assert list(mutations(np.array([4.0]), 1, 0.5, box(1), config, rng)) == [(0, 12)]


def test_an_unordered_coordinate_is_redrawn():
    choices, rng = box(1, unordered=True), Loaded(0.9, 0.75, 0.5)
    assert list(mutations(np.array([4.0]), 1, 0.5, choices, SwarmConfig(), rng)) == [(0, 50)]


def test_only_a_strictly_better_point_is_accepted():
    swarm = Swarm(np.eye(3), np.array([2.0, 1, 3]), box(3), SwarmConfig(), Loaded())
    assert not swarm.offer(np.full(3, 7.0), 1.0)
    assert_array_equal(swarm.best, [0, 1, 0])
    assert swarm.offer(np.full(3, 7.0), 0.9)
    assert_array_equal(swarm.best, [7, 7, 7])
