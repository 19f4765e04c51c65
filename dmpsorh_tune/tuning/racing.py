"""Judging a candidate on its first folds, against those scored on all of them."""

import math

import numpy as np

from dmpsorh_tune._common import Floats

# No candidate is dropped until this many have run every fold, since fewer say too little of how
# scores vary between folds. A guess.
_MIN_CANDIDATES = 4
_N_LEADERS = 4  # the best candidates, whose mean shows how hard each fold is. A guess
# A candidate is dropped when it is this many standard errors behind the best. A smaller margin
# saved few more fits, and dropped eventual winners.
_MARGIN = 2.0


def stages(n_folds: int) -> list[int]:
    """Return after how many folds to judge: 1, 2, 3, 4, 6, 9 and so on, and at last all."""
    result = [1]
    while result[-1] < n_folds:
        result.append(min(result[-1] + max(1, result[-1] // 2), n_folds))
    return result


class Race:
    """What the candidates with a finite score on every fold, one row each, say of the rest."""

    def __init__(self, full_scores: Floats) -> None:
        means = full_scores.mean(axis=1)
        ranked = full_scores[np.argsort(-means, kind="stable")]
        self._best = means.max()
        # How hard each fold is. The best candidate alone would be partly its own luck.
        self._profile = ranked[:_N_LEADERS].mean(axis=0)
        #: How far a candidate's lead over the profile usually varies from fold to fold.
        self._spread = math.inf
        if len(ranked) >= _MIN_CANDIDATES and ranked.shape[1] > 1:
            # All of them count. The best become near copies of each other, which agree on every
            # fold, and by their measure anything new would be hopeless.
            self._spread = float(np.median((ranked - self._profile).std(axis=1, ddof=1)))

    def estimate(self, scores: Floats) -> Floats:
        """Return the mean to expect from `scores` on the first folds, for each row if several.

        A fold that was not run is NaN.
        """
        leads = scores - self._profile[: scores.shape[-1]]
        return np.asarray(self._profile.mean() + np.nanmean(leads, axis=-1))

    def error(self, n_folds: int) -> float:
        """Return the standard error of an `estimate` from `n_folds` folds."""
        n_all = len(self._profile)
        return self._spread * math.sqrt((n_all - n_folds) / (n_all * n_folds))

    def is_hopeless(self, scores: Floats) -> bool:
        """Tell whether the remaining folds are unlikely to make a candidate the best."""
        if not np.isfinite(scores).all():
            return True
        return bool(self.estimate(scores) + _MARGIN * self.error(len(scores)) < self._best)
