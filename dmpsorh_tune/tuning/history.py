"""What has been tried, and how it went."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dmpsorh_tune._common import HUGE, Bools, Floats, Ints
from dmpsorh_tune.tuning.space import Regions
from dmpsorh_tune.tuning.stopped_early import estimate_stopped

NO_PARTICLE = -1
#: The loss of an evaluation that failed or was stopped early.
NO_LOSS = math.nan
#: The value of a constraint that an evaluation did not set.
UNCHECKED = math.nan
# Stopped evaluations that look better than every complete one may lead the search, up to this many
# (a guess). More are no longer bad luck, but a sign of a region in which nothing finishes.
_MAX_UNCONFIRMED = 15
# How many running evaluations are taken into account. It only bounds the time of a proposal.
_MAX_PENDING = 100
# When several objectives are merged, their sum gets this weight beside the worst one, as in ParEGO.
_TIE_BREAK = 0.05
# A setting that the user gave counts as good once it beats this many proposals. A poor setting too
# often beats a single one.
_N_TO_PROVE = 2


@dataclass(frozen=True)
class History:
    """Finished evaluations, one row each in the order they began, and the points still running."""

    points: Floats
    #: One column per objective, lower is better. Not finite where it failed or stopped early.
    losses: Floats
    #: One column per constraint, met at or below zero. It may be `UNCHECKED`.
    constraints: Floats
    #: The particle of the direct strategy that each evaluation moved, or NO_PARTICLE.
    particles: Ints
    pending: Floats
    #: Where each evaluation seemed to be heading, by step. Empty if none ever stopped early.
    curves: Sequence[Mapping[int, float]] = ()
    #: The standard error of each loss, where that is known, and else zero. For one objective only.
    errors: Floats | None = None
    #: How many of the rows are still running, and so among the `pending` too.
    n_under_way: int = 0
    #: The rows of settings that were known beforehand, and not proposed.
    given: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def n_begun(self) -> int:
        """How many evaluations have finished or are running."""
        return len(self) + max(len(self.pending) - self.n_under_way, 0)

    @property
    def has_just_tied(self) -> bool:
        """Whether one of the last two results equals an earlier one."""
        losses = self.losses[self.complete].tolist()
        return any(losses.count(loss) > 1 for loss in losses[-2:])

    @cached_property
    def good_start(self) -> int | None:
        """The row of the best given setting, if that has proved good.

        It must beat all that were proposed before it, and the first two that were proposed at all.
        """
        if not self.given or self.losses.shape[1] > 1:
            return None
        proposed = np.setdiff1d(np.arange(len(self)), self.given)
        losses = np.where(self.violations == 0, self.estimates[:, 0], np.inf)
        best = min(self.given, key=losses.__getitem__)
        rivals = proposed[: max(_N_TO_PROVE, np.count_nonzero(proposed < best))]
        is_good = len(rivals) >= _N_TO_PROVE and losses[best] < losses[rivals].min()
        return best if is_good else None

    def n_local_failures(self, best: int) -> int:
        """Count the evaluations that have failed to improve on the row `best`.

        The first proposals after a given setting only test it, and are not counted.
        """
        proved_at = max(self.given) + _N_TO_PROVE
        return max(len(self) - 1 - max(int(best), proved_at), 0)

    def first(self, n: int) -> Self:
        """Return the history as it was after `n` evaluations."""
        if n == len(self):
            return self
        return replace(
            self,
            points=self.points[:n],
            losses=self.losses[:n],
            constraints=self.constraints[:n],
            particles=self.particles[:n],
            curves=self.curves[:n],
            given=[row for row in self.given if row < n],
            errors=None if self.errors is None else self.errors[:n],
        )

    def regions(self) -> Regions:
        """Return the positions that lead to a finished or a running point."""
        return Regions.around(np.vstack([self.points, self.pending]))

    @property
    def recent_pending(self) -> Floats:
        """The latest running points. A killed worker's is pending for ever, so they pile up."""
        return self.pending[-_MAX_PENDING:]

    @cached_property
    def estimates(self) -> Floats:
        """The losses, estimated for evaluations that stopped early. Failures have `NO_LOSS`."""
        losses = np.where(self.complete[:, None], self.losses.clip(-HUGE, HUGE), NO_LOSS)
        return estimate_stopped(losses[:, 0], self.curves)[:, None] if self.curves else losses

    @cached_property
    def failed(self) -> Bools:
        """Whether each evaluation gave nothing to learn from but that it failed."""
        return np.isnan(self.estimates[:, 0])

    @cached_property
    def complete(self) -> Bools:
        """Whether each evaluation ran to the end, and gave finite losses."""
        return np.asarray(np.isfinite(self.losses).all(axis=1))

    @cached_property
    def lost(self) -> Bools:
        """Whether each evaluation marks a place to avoid, whatever score it was heading for.

        A failure does. So does every stopped evaluation, once too many have looked best in vain.
        """
        if not self.curves:
            return self.failed
        feasible, losses = self._excess == 0, self.estimates[:, 0]
        results = losses[feasible & self.complete]
        unconfirmed = np.count_nonzero(losses[feasible] < results.min()) if len(results) else 0
        return self.failed if unconfirmed <= _MAX_UNCONFIRMED else ~self.complete

    @cached_property
    def violations(self) -> Floats:
        """How far each evaluation is from feasible: zero if it is, infinite if it was lost."""
        return np.where(self.lost, np.inf, self._excess)

    @cached_property
    def _excess(self) -> Floats:
        excess = np.fmax(self.constraints, 0).clip(max=HUGE).sum(axis=1)
        unchecked = ~self.complete & np.isnan(self.constraints).any(axis=1)
        return np.where(unchecked, np.inf, excess)

    def ranking(self, rng: np.random.Generator) -> Ints:
        """Return the rows from best to worst, the feasible first.

        Several objectives are merged by a Chebyshev distance whose weights are drawn from `rng`,
        so each call favours another part of the Pareto front.
        """
        losses = self.estimates
        if losses.shape[1] > 1 and not self.failed.all():
            best, typical = np.quantile(losses[~self.failed], [0, 0.5], axis=0)
            weights = rng.dirichlet(np.ones(losses.shape[1]))
            losses = weights * (losses - best) / np.where(typical > best, typical - best, 1)
            losses = losses.max(axis=1, keepdims=True) + _TIE_BREAK * losses.sum(
                axis=1, keepdims=True
            )
        return np.lexsort((losses[:, 0], self.violations))
