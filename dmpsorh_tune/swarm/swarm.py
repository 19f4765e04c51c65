"""A swarm's state, and the steps that advance it. The caller does the evaluating."""

import numpy as np

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.swarm import velocity
from dmpsorh_tune.swarm.box import Box
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.swarm.groups import FAR, split
from dmpsorh_tune.swarm.reconstruction import reconstruct


class Swarm:
    """Particles at evaluated positions. Lower losses are better, and none may be NaN.

    An iteration is one `regroup`, then `move` and `record` for each particle, in any batches.
    """

    def __init__(
        self,
        positions: Floats,
        losses: Floats,
        box: Box,
        config: SwarmConfig,
        rng: np.random.Generator,
    ) -> None:
        self.box, self.config, self.rng = box, config, rng
        self.positions, self.losses = positions.copy(), losses.copy()
        self.personal_bests, self.personal_losses = positions.copy(), losses.copy()
        leader = losses.argmin()
        self.best: Floats = positions[leader].copy()
        self.best_loss = float(losses[leader])
        self._max_speed = config.speed_limit * (box.upper - box.lower)
        self.velocities: Floats = rng.uniform(-1, 1, positions.shape) * self._max_speed

    def regroup(self, progress: float) -> Ints:
        """Begin an iteration at `progress`, the paper's t / T. Return each particle's group."""
        config, n, x = self.config, len(self.losses), self.positions
        groups = split(self.losses, self.rng) if config.dynamic_groups else np.full(n, FAR)
        guide = reconstruct(self.personal_bests, self.rng)
        # One r1, r2 and r3 per particle, not per coordinate: equations 4 and 5 have scalars.
        pulls = velocity.coefficients(progress, config)[groups] * self.rng.random((n, 3))
        self._pull_of_best = pulls[:, 1:2]
        self._own_velocities = (
            velocity.inertia(progress, config) * self.velocities
            + pulls[:, 0:1] * (self.personal_bests - x)
            + pulls[:, 2:3] * (guide - x)
        )
        return groups

    def move(self, who: Ints | slice) -> Floats:
        """Move some particles (equation 2), pulled by the global best as it is now."""
        x = self.positions[who]
        v = self._own_velocities[who] + self._pull_of_best[who] * (self.best - x)
        self.velocities[who] = v = np.minimum(np.maximum(v, -self._max_speed), self._max_speed)
        self.positions[who] = x = self.box.clip(x + v)
        return x

    def record(self, who: Ints | slice, losses: Floats) -> None:
        """Take the losses of particles that moved, and update the personal and global bests."""
        self.losses[who] = losses
        improved = self.losses < self.personal_losses
        np.copyto(self.personal_bests, self.positions, where=improved[:, None])
        np.copyto(self.personal_losses, self.losses, where=improved)
        leader = self.personal_losses.argmin()
        self.offer(self.personal_bests[leader], self.personal_losses.item(leader))

    def offer(self, point: Floats, loss: float) -> bool:
        """Make `point` the global best if it is strictly better (equation 18)."""
        if not loss < self.best_loss:
            return False
        self.best[:], self.best_loss = point, loss
        return True
