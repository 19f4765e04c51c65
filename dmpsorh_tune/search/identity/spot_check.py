"""Running stored fits again, to see whether their scores still hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.identity.description import Changes
from dmpsorh_tune.search.identity.fingerprint import Fingerprint
from dmpsorh_tune.search.workers import Pool, run_all

# The most stored fits that are run again, which bounds the cost of resuming. A guess.
_MAX_FITS = 4
# The same limit after a parameter has changed. A guess, and higher because a coarse metric such as
# accuracy often gives the same score for different models.
_MAX_FITS_FOR_PARAMETER = 12
# Scores with a smaller relative difference count as equal. A guess at the rounding error that
# another number of threads or another version of a library brings.
_ROUNDING = 1e-6
# A random fit is run twice. Its stored score agrees with the two new ones if it is within this many
# times their gap from their mean. Normal noise exceeds that about one time in seven, so a warning
# needs every repeated fit to disagree.
_CHANCE = 4.0


class StoredFit(NamedTuple):
    """A fit that can be run again."""

    candidate: Candidate
    fold: int


@dataclass(frozen=True)
class Problem:
    """Why the stored scores may be out of date, and whether they surely are."""

    reason: str
    certain: bool


class _Repeat(Enum):
    """How a stored fit's score came out when it was run again."""

    SAME = auto()
    #: Two new runs agree with each other, and differ from the stored score.
    DIFFERS = auto()
    #: Two new runs differ from each other, and are far from the stored score.
    FAR = auto()
    #: Two new runs differ from each other, and the stored score is within their noise.
    NEAR = auto()


def spot_check(
    stored: Sequence[StoredFit], changes: Changes, fingerprint: Fingerprint, pool: Pool
) -> Problem | None:
    """Return why the stored scores may be out of date, or None if they seem to hold.

    A few of the `stored` fits are run again, the best first, unless nothing can have changed.
    """
    if changes.parameters:
        fits = _varied(stored, _MAX_FITS_FOR_PARAMETER)
        if any(_repeat(fit, pool) is not _Repeat.SAME for fit in fits):
            reason = f"it was made with different {' and '.join(changes.parameters)}"
            return Problem(f"{reason}, and a stored fit does not give its score again", True)
    if not (changes.code or changes.state or fingerprint.opaque):
        return None
    suspects, found = changes.code + changes.state, set()
    fits = [] if fingerprint.drawn else _varied(stored, _MAX_FITS)
    for fit in fits:
        found.add(repeat := _repeat(fit, pool))
        suspects = [label for label in suspects if not fingerprint.has_changed_itself(label)]
        if repeat in (_Repeat.NEAR, _Repeat.DIFFERS if suspects else _Repeat.SAME):
            break
    if found <= {_Repeat.SAME, _Repeat.NEAR}:  # an upgrade alone is no reason for a warning
        suspects = [label for label in suspects if "version of" not in label]

    changed = f"{' and '.join((suspects or changes.state)[:3])} changed"
    differs = _Repeat.DIFFERS in found
    if differs and (suspects or len(found) == 1):
        cause = changed if suspects or changes.state else "something that the fits use changed"
        return Problem(f"{cause}, and a stored fit now gives a different score", certain=True)
    unexplained = differs and not fingerprint.unseeded and _Repeat.NEAR not in found
    if unexplained or (found and found <= {_Repeat.DIFFERS, _Repeat.FAR}):
        cause = changed if suspects else "something that the fits use seems to have changed"
        return Problem(f"{cause}: stored fits now give clearly different scores", certain=False)
    if suspects and found != {_Repeat.SAME}:
        return Problem(f"{changed}, and the fits are too random to show if that matters", False)
    if changes.code:
        return Problem(f"{changed}, although stored fits give the same scores", certain=False)
    return None


def _varied(stored: Sequence[StoredFit], count: int) -> list[StoredFit]:
    """Return `count` fits: the first, and then those that add the most untested values."""

    def values(fit: StoredFit) -> set[str]:
        return {f"fold {fit.fold}"} | {f"{k}={v!r}" for k, v in fit.candidate.params.items()}

    chosen, left = [stored[0]], list(stored[1:])
    covered = values(stored[0])
    while left and len(chosen) < count:
        # Of equally new ones take the last, which is the least like the best.
        index = max(range(len(left)), key=lambda i: (len(values(left[i]) - covered), i))
        chosen.append(left.pop(index))
        covered |= values(chosen[-1])
    return chosen


def _repeat(stored: StoredFit, pool: Pool) -> _Repeat:
    candidate, old = stored.candidate, stored.candidate.fits[stored.fold]

    def run() -> Floats:
        (fit,) = run_all(pool, [Task.replay(candidate, stored.fold)])
        return _scores(fit, like=old)

    expected, first = _scores(old, like=old), run()
    if _same(first, expected).all():
        return _Repeat.SAME
    second = run()
    if _same(first, second).all():
        return _Repeat.DIFFERS
    with np.errstate(invalid="ignore"):
        far = np.abs((first + second) / 2 - expected) > _CHANCE * np.abs(first - second)
    return _Repeat.FAR if (far & ~_same(first, expected)).any() else _Repeat.NEAR


def _scores(fit: Fit | None, like: Fit) -> Floats:
    found = fit.test if fit else None
    names = list(like.test) if isinstance(like.test, dict) else [""]
    values = [found.get(name) if isinstance(found, dict) else found for name in names]
    return np.array([math.nan if value is None else value for value in values])


def _same(a: Floats, b: Floats) -> Bools:
    return np.isclose(a, b, rtol=_ROUNDING, atol=1e-12, equal_nan=True)
