"""Running stored fits again, to see whether their scores still hold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.identity.description import Changes
from dmpsorh_tune.search.identity.fingerprint import OPERATIONAL, Fingerprint

#: Runs a candidate's fold. It gives None if that failed.
Rerun = Callable[[Candidate, int], Fit | None]
Sample = tuple[Candidate, int]

_MAX_SAMPLES = 4
# Other threads or versions round differently, and a model can magnify that.
_ROUNDING = 1e-6
# A stored score is put down to chance within so many times the gap between two new ones. Chance
# goes further one time in seven, so it takes all the samples to raise a doubt.
_CHANCE = 4.0


@dataclass(frozen=True)
class Doubt:
    """Why the stored scores may be out of date, and whether they surely are."""

    reason: str
    certain: bool


def spot_check(
    stored: Sequence[Sample], changes: Changes, fingerprint: Fingerprint, rerun: Rerun
) -> Doubt | None:
    """Check a few of the `stored` fits, the best first, unless the digests vouch for them all."""
    if not (changes.code or changes.state or fingerprint.opaque):
        return None
    suspects = changes.code + [s for s in changes.state if not OPERATIONAL.search(s)]
    samples = [] if fingerprint.drawn else _varied(stored)
    findings = []
    for sample in samples:
        findings.append(_examine(sample, rerun))
        suspects = [label for label in suspects if not fingerprint.has_changed_itself(label)]
        if findings[-1] == "chance" or findings[-1] == ("differs" if suspects else "same"):
            break
    if {"same", "chance"} >= set(findings):  # an upgrade alone is no reason for doubt
        suspects = [label for label in suspects if "version of" not in label]

    changed = f"{' and '.join((suspects or changes.state)[:3])} changed"
    if "differs" in findings and (suspects or set(findings) == {"differs"}):
        cause = changed if suspects or changes.state else "something that the fits use changed"
        return Doubt(f"{cause}, and a stored fit now gives a different score", certain=True)
    unexplained = "differs" in findings and not fingerprint.unseeded and "chance" not in findings
    if unexplained or (findings and {"differs", "far"} >= set(findings)):
        cause = changed if suspects else "something that the fits use seems to have changed"
        return Doubt(f"{cause}: stored fits now give clearly different scores", certain=False)
    if suspects and set(findings) != {"same"}:
        return Doubt(f"{changed}, and the fits are too random to show whether that matters", False)
    if changes.code:
        return Doubt(f"{changed}, although {len(findings)} stored fits give the same scores", False)
    return None


def _varied(stored: Sequence[Sample]) -> list[Sample]:
    """Return the first sample, and then those with the most values that are not covered yet."""
    left, chosen = list(stored), list[Sample]()
    covered: set[tuple[str, str]] = set()

    def values(sample: Sample) -> set[tuple[str, str]]:
        return {("", str(sample[1]))} | {(k, repr(v)) for k, v in sample[0].params.items()}

    while left and len(chosen) < _MAX_SAMPLES:
        # Of equally new ones take the last, which is the least like the best.
        gains = [len(values(sample) - covered) for sample in reversed(left)]
        chosen.append(left.pop(-1 - gains.index(max(gains)) if chosen else 0))
        covered |= values(chosen[-1])
    return chosen


def _examine(sample: Sample, rerun: Rerun) -> str:
    """Tell whether a fit is the "same", "differs" repeatably, is "far" off, or within "chance"."""
    fit = sample[0].fits[sample[1]]
    stored = _scores(fit, fit)
    if _same(first := _scores(rerun(*sample), fit), stored).all():
        return "same"
    second = _scores(rerun(*sample), fit)
    if _same(first, second).all():
        return "differs"
    with np.errstate(invalid="ignore"):
        far = np.abs((first + second) / 2 - stored) > _CHANCE * np.abs(first - second)
    return "far" if (far & ~_same(first, stored)).any() else "chance"


def _scores(fit: Fit | None, like: Fit) -> Floats:
    found = fit.test if fit else None
    names = list(like.test) if isinstance(like.test, dict) else [""]
    values = [found.get(name) if isinstance(found, dict) else found for name in names]
    return np.array([math.nan if value is None else value for value in values])


def _same(a: Floats, b: Floats) -> Bools:
    return np.isclose(a, b, rtol=_ROUNDING, atol=1e-12, equal_nan=True)
