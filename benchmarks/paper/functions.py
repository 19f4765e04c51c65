"""The paper's 14 test functions (its Table 1). Each takes one point per row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution

import numpy as np

D = 30
Array = np.ndarray
_INDEX = np.arange(D)
_ROOTS = np.sqrt(_INDEX + 1)
_AMPLITUDES, _FREQUENCIES = 0.5 ** np.arange(21), 2 * np.pi * 3.0 ** np.arange(21)


@cache
def _cec(name: str) -> Array:
    # opfunu is GPL: its data files are read where they are installed, and it is never imported.
    return np.loadtxt(str(distribution("opfunu").locate_file(f"opfunu/cec_based/{name}.txt")))


def _shifted(x: Array, name: str) -> Array:
    return x - _cec(name).ravel()[:D]


def _rotated(x: Array) -> Array:
    return _shifted(x, "data_2013/shift_data") @ _cec("data_2013/M_D30")[:D].T


def _conditioned(z: Array, alpha: float) -> Array:
    return z * alpha ** (_INDEX / (2 * (D - 1)))


def sphere(x: Array) -> Array:
    return (x * x).sum(-1)


def quadric(x: Array) -> Array:
    return sphere(x.cumsum(-1))


def rosenbrock(x: Array) -> Array:
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(-1)


def griewank(x: Array) -> Array:
    return sphere(x) / 4000 - np.cos(x / _ROOTS).prod(-1) + 1


def ackley(x: Array) -> Array:
    waves = np.cos(2 * np.pi * x).sum(-1) / D
    return -20 * np.exp(-0.2 * np.sqrt(sphere(x) / D)) - np.exp(waves) + 20 + np.e


def rastrigin(x: Array) -> Array:
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(-1)


def schwefel(x: Array) -> Array:
    return 418.9829 * D - (x * np.sin(np.sqrt(np.abs(x)))).sum(-1)


def weierstrass(x: Array) -> Array:
    waves = np.cos((x[..., None] + 0.5) * _FREQUENCIES) - np.cos(0.5 * _FREQUENCIES)
    return (waves @ _AMPLITUDES).sum(-1)


def noncontinuous_rastrigin(x: Array) -> Array:
    return rastrigin(np.where(np.abs(x) < 0.5, x, np.round(2 * x) / 2))


def shifted_sphere(x: Array) -> Array:
    return sphere(_shifted(x, "data_2005/data_sphere"))


def shifted_rosenbrock(x: Array) -> Array:
    return rosenbrock(_shifted(x, "data_2005/data_rosenbrock") + 1)


def rotated_rosenbrock(x: Array) -> Array:
    return rosenbrock(0.02048 * _rotated(x) + 1)


def rotated_griewank(x: Array) -> Array:
    return griewank(_conditioned(6 * _rotated(x), 100))


def rotated_schwefel(x: Array) -> Array:
    z = _conditioned(10 * _rotated(x), 10) + 420.9687462275036
    excess = np.maximum(np.abs(z) - 500, 0)
    z = np.where(excess > 0, np.sign(z) * (500 - np.abs(z) % 500), z)
    return schwefel(z) + sphere(excess) / (10_000 * D)


@dataclass(frozen=True)
class Function:
    """A row of Table 1. The paper minimises ``error + optimum`` over ``[-bound, bound]``."""

    error: Callable[[Array], Array]
    bound: float
    threshold: float
    optimum: float = 0.0


FUNCTIONS = {
    "f1": Function(sphere, 100, 1e-100),
    "f2": Function(quadric, 100, 5e-6),
    "f3": Function(rosenbrock, 2.048, 5e-2),  # printed as 2.084
    "f4": Function(griewank, 600, 0),
    "f5": Function(ackley, 32, 5e-14),
    "f6": Function(rastrigin, 5.12, 0),
    "f7": Function(schwefel, 500, 5e-4),
    "f8": Function(weierstrass, 0.5, 0),
    "f9": Function(noncontinuous_rastrigin, 5.12, 0),
    "f10": Function(shifted_sphere, 100, 1e-10, -450),
    "f11": Function(shifted_rosenbrock, 100, 10, 390),
    "f12": Function(rotated_rosenbrock, 100, 50, -900),
    "f13": Function(rotated_griewank, 100, 0.5, -500),
    "f14": Function(rotated_schwefel, 100, 5000, 100),
}
