"""The one interface through which both faces ask for settings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats, check_count
from dmpsorh_tune.swarm.config import SwarmConfig, check_swarm
from dmpsorh_tune.tuning.history import NO_PARTICLE, History
from dmpsorh_tune.tuning.model import single_threaded
from dmpsorh_tune.tuning.space import Axis, Regions, Space
from dmpsorh_tune.tuning.strategies import Tried, cheaper_start, design_position, direct, guided

STRATEGIES = ("guided", "direct")
#: The number of evaluations over which the direct strategy narrows its search, unless it is told.
DEFAULT_HORIZON = 100
# How many evaluations come before the search begins. Those that the user did not give are spread
# evenly over the space. With four, the regret under noisy scores was up to a tenth higher.
_N_STARTUP = 6
# With `off_edges`, a proposal keeps a random distance of up to this share of each range from its
# ends. Any small number would do.
_MAX_MARGIN = 0.001


@dataclass(frozen=True)
class Proposal:
    """A position to evaluate. It `is_repeat` only when every setting has been tried."""

    position: Floats
    particle: int
    is_repeat: bool


@dataclass(frozen=True)
class Tuner:
    """Proposes settings, and keeps no state.

    A proposal is a function of the seed, its number and the history. Resuming, parallel workers
    and results from elsewhere therefore need nothing but that history.
    """

    seed: int
    strategy: str = "guided"
    swarm: SwarmConfig | None = None
    horizon: int = DEFAULT_HORIZON
    n_startup: int | None = None
    #: The seed of the initial design, where that must stay even although `seed` changes.
    start_seed: int | None = None
    #: The head start that the guided strategy gives to the middle of each range. Pickles name it.
    centre_pull: float = guided.CENTRE_PULL
    #: Whether a good given setting ends the initial design early, although `n_startup` is set.
    may_cut_start: bool = False

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0)
        check_swarm(self.swarm)
        if self.strategy not in STRATEGIES:
            raise ValueError(f"strategy must be one of {STRATEGIES}, got {self.strategy!r}.")

    @property
    def design_size(self) -> int:
        """How many evaluations are spread evenly before the search begins."""
        if self.n_startup is not None:
            return self.n_startup
        if self.strategy == "guided":
            return _N_STARTUP
        return max(_N_STARTUP, (self.swarm or direct.default_swarm(self.horizon)).n_particles)

    def propose(
        self,
        space: Space,
        history: History,
        number: int,
        *,
        taken: Regions | None = None,
        off_edges: bool = False,
        handicap: guided.Handicap | None = None,
    ) -> Proposal:
        """Return the setting for evaluation `number`.

        `taken` holds the positions that would repeat an evaluation, by default the history's own.
        `off_edges` is for when another worker may be choosing unseen. The ends of a continuous
        range are the only place where the two could choose exactly the same.
        The guided strategy subtracts a point's `handicap` from its log expected improvement.
        """
        rng, other_rng = (np.random.default_rng([self.seed, number, k]) for k in (0, 1))
        tried, particle = Tried(space, taken or history.regions()), NO_PARTICLE
        starting = history.n_begun < self.design_size and not self._has_good_start(history)
        if starting or len(space.varying) == 0 or not _outcomes_differ(history):
            pairs = zip(space.names, space.axes, strict=True)
            # The design opens near the middle, also after settings that were given.
            place = 0 if history.given and history.n_begun == len(history.given) else number
            position = space.box.clip(np.array([self._design(place, *pair) for pair in pairs]))
            if handicap and self.strategy == "guided":
                position = cheaper_start(space, history, position, handicap, rng)
        elif tried.new_near(anywhere := space.box.uniform(1, other_rng)[0], other_rng) is None:
            # Every setting of the space has been tried.
            return Proposal(anywhere, particle, is_repeat=True)
        elif self.strategy == "direct":
            position, particle = direct.propose(
                space,
                history,
                tried,
                number=number,
                horizon=self.horizon,
                config=self.swarm,
                rng=rng,
            )
        else:
            with single_threaded():
                position = guided.propose(
                    space, history, tried, self.swarm, rng, self.centre_pull, handicap
                )
            # Parameters that the model took to be unused get random values, in case they are used.
            position = space.fill(space.snap(position[None]), rng)[0]
        if off_edges:
            margins = rng.uniform(0, _MAX_MARGIN, len(position))
            position = space.box.clip(position.clip(margins, 1 - margins))
        new = tried.new_near(position, rng)
        return Proposal(position if new is None else new, particle, is_repeat=new is None)

    def first_value(self, name: str, axis: Axis, number: int) -> Any:
        """Return a value for a parameter that no evaluation has used yet."""
        return axis.value(self._design(number, name, axis))

    def _has_good_start(self, history: History) -> bool:
        may_end_sooner = self.strategy == "guided" and (
            self.n_startup is None or self.may_cut_start
        )
        return may_end_sooner and history.good_start is not None

    def _design(self, number: int, name: str, axis: Axis) -> float:
        seed = self.seed if self.start_seed is None else self.start_seed
        return design_position(seed, number, name, axis, max(self.design_size, 2))


def _outcomes_differ(history: History) -> bool:
    """Tell whether any evaluation went better than another."""
    if history.failed.all():
        return False
    outcomes = np.column_stack([history.estimates, history.violations])
    return bool((outcomes != outcomes[0]).any())
