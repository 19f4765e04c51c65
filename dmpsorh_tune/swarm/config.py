"""The swarm's constants and switches."""

import math
from dataclasses import dataclass
from typing import Literal

from dmpsorh_tune._common import check_count, is_number
from dmpsorh_tune._pickles import public

_RANGES = {
    "inertia": (0, math.inf),
    "inertia_decay": (0, math.inf),
    "c1": (0, math.inf),
    "c2": (0, math.inf),
    "c3": (0, math.inf),
    "speed_limit": (0, math.inf),
    "opposition_rate": (0, 1),
    "zeta1": (-math.inf, math.inf),
    "zeta2": (-math.inf, math.inf),
}
_OPTIONS = {
    "opposition_bounds": ("best", "box"),
    "perturbation": ("normal", "gm", None),
    "dynamic_groups": (True, False),
    "reconstruction": (True, False),
    "mutation": (True, False),
}


@public
@dataclass(frozen=True, kw_only=True)
class SwarmConfig:
    """The constants of a DMPSORH swarm. The defaults are the paper's.

    Parameters
    ----------
    n_particles : int, default=30
        The size of the swarm, at least 3.
    inertia, inertia_decay : float, default=0.8 and 0.5
        The inertia weight at iteration t of T is ``inertia * exp(-inertia_decay * t / T)``.
    c1, c2, c3 : float, default=1.0, 1.2 and 0.3
        The pull of the personal best, the global best and the reconstructed guide.
    speed_limit : float, default=0.1
        The longest step, as a share of each coordinate's range.
    opposition_rate : float, default=0.2
        The paper's OR: the chance that a coordinate is mutated by opposition.
    opposition_bounds : {"best", "box"}, default="best"
        Oppose between the best point's own smallest and largest coordinate (equation 12), or
        within the coordinate's range. Only ``"box"`` makes sense for unrelated coordinates.
    perturbation : {"normal", "gm", None}, default="normal"
        The other mutation: equation 15, equation 14 (DMPSORH-GM) or none (DMPSORH-Null).
    zeta1, zeta2 : float, default=-1.0 and -3.0
        The deviation in equation 15 falls from ``10**zeta1`` to ``10**zeta2``.
    dynamic_groups, reconstruction, mutation : bool, default=True
        The paper's three additions to basic PSO: the DM, R and H in its name.

    Examples
    --------
    The paper's ablation PSOR:

    >>> SwarmConfig(dynamic_groups=False, mutation=False).reconstruction
    True
    """

    n_particles: int = 30
    inertia: float = 0.8
    inertia_decay: float = 0.5
    c1: float = 1.0
    c2: float = 1.2
    c3: float = 0.3
    speed_limit: float = 0.1
    opposition_rate: float = 0.2
    opposition_bounds: Literal["best", "box"] = "best"
    perturbation: Literal["normal", "gm"] | None = "normal"
    zeta1: float = -1.0
    zeta2: float = -3.0
    dynamic_groups: bool = True
    reconstruction: bool = True
    mutation: bool = True

    def __post_init__(self) -> None:
        check_count("n_particles", self.n_particles, 3)
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if not (is_number(value) and math.isfinite(value) and low <= value <= high):
                raise ValueError(
                    f"{name} must be a finite number from {low} to {high}, got {value!r}."
                )
        if self.speed_limit == 0:
            raise ValueError("speed_limit must be above 0, or no particle can move.")
        for name, options in _OPTIONS.items():
            if getattr(self, name) not in options:
                raise ValueError(f"{name} must be one of {options}, got {getattr(self, name)!r}.")


def check_swarm(swarm: object) -> None:
    """Raise unless `swarm` is a valid ``swarm=`` argument."""
    if not (swarm is None or isinstance(swarm, SwarmConfig)):
        raise TypeError(
            f"swarm must be None or a SwarmConfig such as SwarmConfig(n_particles=10), "
            f"got {swarm!r}."
        )
