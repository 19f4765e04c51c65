"""Whether one candidate's lead over another is more than noise."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from dmpsorh_tune.search.candidates import Candidate

_FALSE_ALARMS = 0.05  # how often pure noise may pass for a gain


class Gain(NamedTuple):
    """A lead, and the lead that luck gives to the best of many. That is NaN if it is unknown."""

    size: float
    noise: float
    other_score: float


def gain_over(
    winner: Candidate, other: Candidate, metric: str | None, n_candidates: int
) -> Gain | None:
    """Compare the best of `n_candidates` with another on the same rows, if they have any.

    The noise shows in how the lead varies between folds.
    """
    n_folds = 1 + max([0, *winner.fits, *other.fits])
    own, theirs = winner.scores(metric, n_folds), other.scores(metric, n_folds)
    folds = np.flatnonzero(np.isfinite(own) & np.isfinite(theirs)).tolist()
    if not folds or winner.n_rows != other.n_rows:
        return None
    size, other_score = float((own - theirs)[folds].mean()), float(theirs[folds].mean())
    leads, n_alike = (own - theirs)[folds], len(folds)
    if len(leads) < 2:
        return Gain(size, math.nan, other_score)
    factor = stats.t.ppf(1 - _FALSE_ALARMS / max(n_candidates - 1, 2), len(leads) - 1)
    return Gain(size, float(factor * leads.std(ddof=1) / math.sqrt(n_alike)), other_score)
