"""Estimating the final loss of evaluations that were stopped early."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from dmpsorh_tune._common import HUGE, Floats

# A stopped evaluation is compared with at most this many of the latest others, which keeps the time
# linear in a long study.
_MAX_PEERS = 200


def estimate_stopped(losses: Floats, curves: Sequence[Mapping[int, float]]) -> Floats:
    """Fill in the NaN `losses` whose curve ends in a finite value.

    An evaluation is compared, at its last step, with the peers that went further, and is given
    the loss of the same rank among theirs. Only ranks carry over, so curves and losses may be in
    different units.
    """
    losses = losses.copy()
    stopped: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(np.isnan(losses)).tolist():
        if curves[row] and math.isfinite(curves[row][step := max(curves[row])]):
            stopped[step].append(row)
    for step in sorted(stopped, reverse=True):
        rows = stopped[step]
        values = np.array([curves[row][step] for row in rows]).clip(-HUGE, HUGE)
        known = np.flatnonzero(~np.isnan(losses))[-_MAX_PEERS:].tolist()
        peers = [row for row in known if math.isfinite(curves[row].get(step, math.nan))]
        if peers:
            then = np.sort([curves[row][step] for row in peers]).clip(-HUGE, HUGE)
            losses[rows] = _match_ranks(values, then, np.sort(losses[peers]))
        elif known:
            losses[rows] = losses[known].max() + values - values.min()
        else:
            losses[rows] = values
        losses[rows] = losses[rows].clip(-HUGE, HUGE)
    return losses


def _match_ranks(values: Floats, then: Floats, final: Floats) -> Floats:
    """Map `values` from the peers' sorted losses `then` to their sorted `final` ones.

    Beyond the peers' range the map goes on as a straight line.
    """
    spread_then, spread_final = np.median(then) - then[0], np.median(final) - final[0]
    slope = spread_final / spread_then if spread_then > 1 / HUGE and spread_final > 0 else 1.0
    beyond = slope * (values - values.clip(then[0], then[-1]))
    matched: Floats = np.interp(values, then, final) + beyond
    return matched
