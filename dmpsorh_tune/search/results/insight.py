"""What a search's scores say: is the gain real, what mattered, and would more time help?"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.model import importances
from dmpsorh_tune.tuning.space import Categorical, Integer, Real, Space, axis_of

_FALSE_ALARMS = 0.05  # how often pure noise may pass for a gain
_MIN_CANDIDATES = 10  # fewer say little of what mattered, or of a trend
_MATTERS_FROM = 0.12  # of the variation
_MAX_NAMED = 3
_STILL_RISING_FROM = 0.1  # of the gain over a middling candidate


class Gain(NamedTuple):
    """The winner's lead, and the lead that luck gives to the best of so many candidates."""

    size: float
    noise: float
    source: str


def gain(by_fold: Floats, by_part: Floats | None, n_candidates: int) -> Gain:
    """Judge the winner's leads on the same folds, and on the same parts of one fold."""
    leads, source, scale = by_fold, "folds", 1.0
    if by_part is not None and len(by_part) > len(by_fold):
        leads, source, scale = by_part, "the scored rows", 1 / math.sqrt(len(by_fold))
    if len(leads) < 2:
        return Gain(float(by_fold.mean()), math.nan, source)
    error = scale * leads.std(ddof=1) / math.sqrt(len(leads))
    factor = stats.t.ppf(1 - _FALSE_ALARMS / max(n_candidates - 1, 2), len(leads) - 1)
    return Gain(float(by_fold.mean()), float(factor * error), source)


def what_mattered(
    settings: Sequence[Mapping[str, Any]], scores: Floats, space: Mapping[str, Any]
) -> list[str] | None:
    """Return the few parameters on which the scores depended most, or None if few are known."""
    kinds = (Real, Integer, Categorical)
    axes = {n: axis_of(d) for n, d in space.items() if isinstance(d, kinds)}
    for name in space.keys() - axes.keys():  # a distribution, whose values are placed by rank
        values = sorted({s[name] for s in settings if isinstance(s.get(name), int | float)})
        axes |= {name: axis_of(Categorical(values))} if values else {}
    axes = {name: axis for name, axis in axes.items() if axis.size > 1}
    points = np.array(
        [[a.position(s[n]) if n in s else None for n, a in axes.items()] for s in settings], float
    )
    known = np.isfinite(scores) & np.isfinite(points).all(axis=1)
    if len(axes) < 2 or known.sum() < _MIN_CANDIDATES:
        return None
    shares = importances(Space(axes), points[known], -scores[known])
    best = np.argsort(-shares, kind="stable")[:_MAX_NAMED]
    return [list(axes)[index] for index in best if shares[index] >= _MATTERS_FROM]


def late_gain(scores: Floats) -> tuple[float, bool] | None:
    """Return what the last third of the candidates gained, and whether that is much."""
    scores = scores[np.isfinite(scores)]
    if len(scores) < _MIN_CANDIDATES:
        return None
    gained = float(scores.max() - scores[: 2 * len(scores) // 3].max())
    return gained, gained > _STILL_RISING_FROM * (scores.max() - np.median(scores))
