"""How long the final model of a timed search may take to predict."""

import math
from dataclasses import dataclass

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine.gain import gain_over
from dmpsorh_tune.search.engine.setup import Setup

# Without a limit, the final model may take 8 times as long to predict as the model as given.
_SLOWER_THAN_GIVEN = 8
# If tuning has clearly gained, an ensemble may take 7 times as long as its winner instead.
_SLOWER_THAN_WINNER = 7
_CLEAR_GAIN = 1.3  # times the noise of the scores
_SLOWEST = 36  # times the model as given, or the first of several. No gain buys more
_QUICK_ENOUGH = 2e-6  # seconds a row. Shorter times are mostly the cost of the call
#: Two timings of one model can differ by this factor.
TIMING_TOLERANCE = 1.25
_BESIDE_WINNER = 0.15  # of the winner's time to predict, which others may add however slow it is


@dataclass(frozen=True)
class Allowance:
    """Seconds a row."""

    #: For an ensemble, whose members are not scored.
    seconds: float
    #: For a model that has to win by its score.
    if_scored: float
    #: Whether it is the user's own limit, which not even a slow winner may stretch.
    is_limit: bool = False

    def beside(self, winners_seconds: float) -> float:
        """Return what is left for other members, beside a model of the winner."""
        least = 0 if self.is_limit else _BESIDE_WINNER * winners_seconds
        return max(self.seconds - winners_seconds, least)


def allowance_for(setup: Setup, winner: Candidate, n_candidates: int) -> Allowance:
    """Return the allowance for the winner of `n_candidates`."""
    if limit := setup.workload.predict_time_limit:
        return Allowance(limit, limit, is_limit=True)
    given = [c for c in setup.log.candidates if c.is_as_given and c.fits]
    given = [c for c in given if c.seconds or not (c.steps and c.steps.was_cut)]
    if not given:
        return Allowance(max(_SLOWER_THAN_GIVEN * winner.predict_time, _QUICK_ENOUGH), math.inf)
    # Of several models, the measure is the first or the winner's, whichever is slower.
    first = min(given, key=lambda candidate: candidate.family)
    own = [c for c in given if c.family == winner.family]
    untuned = max([first, *own], key=lambda candidate: candidate.predict_time)
    seconds = _SLOWER_THAN_GIVEN * untuned.predict_time
    gain = gain_over(winner, untuned, setup.log.metrics.named, n_candidates)
    if gain and gain.size > _CLEAR_GAIN * gain.noise:
        seconds = max(seconds, _SLOWER_THAN_WINNER * winner.predict_time)
    slowest = max(_SLOWEST * first.predict_time, 2 * untuned.predict_time, _QUICK_ENOUGH)
    return Allowance(min(max(seconds, _QUICK_ENOUGH), slowest), slowest)
