"""What a search's scores say: what mattered, and would more time help?"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.tuning.model import importances
from dmpsorh_tune.tuning.space import Categorical, Integer, Real, Space, axis_of

# All four numbers are guesses. With fewer scored candidates than this, the summary says nothing of
# what mattered or of a trend.
_MIN_CANDIDATES = 10
# A parameter is named if it explains at least this share of the variation in the scores.
_MATTERS_FROM = 0.12
# The summary names at most this many parameters.
_MAX_NAMED = 3
# The best score is still rising if the last third of the candidates gained more than this share of
# its lead over the median candidate.
_STILL_RISING_FROM = 0.1


def what_mattered(
    settings: Sequence[Mapping[str, Any]], scores: Floats, space: Mapping[str, Any]
) -> list[str] | None:
    """Return the few parameters on which the scores depended most.

    Returns None if there are too few scores, or fewer than two parameters to compare.
    """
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
    """Return what the last third of the candidates added to the best score, and if that is much.

    Returns None if there are too few scores to tell.
    """
    scores = scores[np.isfinite(scores)]
    if len(scores) < _MIN_CANDIDATES:
        return None
    gained = float(scores.max() - scores[: 2 * len(scores) // 3].max())
    return gained, gained > _STILL_RISING_FROM * (scores.max() - np.median(scores))
