"""The resource of each kind of model: what turns more time into a better model."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from dmpsorh_tune.search.candidates import Candidate, Params
from dmpsorh_tune.tuning.space import Dimension, Integer, Real

_OTHER_SEEDS_FROM = 1_000_003  # far from any seed that a user is likely to have set


@dataclass(frozen=True)
class Resource:
    """A plain model has none, but for more steps where a deadline cut it short.

    A `factor` is the time of a longer refit over that of the candidate's plain refit.
    """

    #: The share of the budget that the final models may have.
    FINAL_SHARE: ClassVar[float] = 0.4
    #: How many final models an ensemble should have time for.
    N_MEMBERS: ClassVar[int] = 3
    #: Folds are added until they hold this many test rows.
    ENOUGH_ROWS: ClassVar[int] = 5000
    #: The time to predict goes by this power of the factor.
    PREDICT_POWER: ClassVar[float] = 1.0
    #: Whether another seed gives another model.
    IS_RANDOM: ClassVar[bool] = False

    #: The parameter that the clock sets, if any.
    parameter: str = ""
    seed_parameter: str | None = None

    @property
    def space(self) -> dict[str, Dimension]:
        """The values that the clock may set."""
        return {}

    def for_search(self, relative_time: float, tried: Sequence[Candidate]) -> Params:
        """Return what to set for a candidate that should take about that `relative_time`."""
        return {}

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        """Return what to change for a refit that takes `factor` times as long."""
        steps = candidate.steps
        return {steps.name: round(steps.number * factor)} if steps else {}

    def relative_time(self, setting: Params) -> float:
        """Return a setting's time over what it would take with the parameter's usual value."""
        return 1.0

    def max_factor(self, candidate: Candidate) -> float:
        """Return the largest factor that may still pay."""
        return steps.max_factor if (steps := candidate.steps) else 1.0

    def member_factor(self, candidate: Candidate) -> float:
        """Return the factor that a member should have, before another shares its time."""
        return self.max_factor(candidate)

    def weight(self, factor: float) -> float:
        """Return a member's weight in an ensemble, where the plain refit has 1."""
        return factor

    def predict_time(self, candidate: Candidate, factor: float) -> float:
        """Return the seconds a row of a longer refit. More epochs do not slow a network."""
        power = 0 if candidate.seconds else self.PREDICT_POWER
        return float(candidate.predict_time * factor**power)

    def factor_to_predict_in(self, candidate: Candidate, seconds: float) -> float:
        """Return the factor of the longer refit that takes `seconds` to predict a row."""
        return float((seconds / candidate.predict_time) ** (1 / self.PREDICT_POWER))

    def reseeded(self, count: int) -> Params:
        """Return what makes the model draw other rows, columns or weights than any before."""
        return {self.seed_parameter: _OTHER_SEEDS_FROM + count} if self.seed_parameter else {}


class Epochs(Resource):
    """A network is searched on short trainings."""

    FINAL_SHARE = 0.62
    N_MEMBERS = 10
    ENOUGH_ROWS = 2000  # a second fold would halve each training
    IS_RANDOM = True


class LearningRate(Resource):
    """A booster is searched at a high rate, and its final models take more rounds at a lower."""

    FINAL_SHARE = 0.58
    PREDICT_POWER = 1.4  # more rounds also outgrow the processor's cache
    IS_RANDOM = True
    #: The search takes these rates, from the quickest. A short list keeps candidates comparable.
    RATES = (0.28, 0.2, 0.14, 0.1, 0.07, 0.05)
    USUAL = 0.1
    LOWEST = 0.015
    #: Another member gains more than a rate below this, or than a factor above the next.
    MEMBER_RATE = 0.06
    MAX_MEMBER_FACTOR = 2.5
    #: The model as given is quicker, since it does not go on for as long as rounds help.
    TIME_AS_GIVEN = 0.25
    #: With fewer rounds a score is too coarse. A candidate may be slowed down to get them.
    FEWEST_ROUNDS = 50
    MAX_SLOWDOWN = 3
    #: The rate falls by less than the rounds grow, since lower rates overfit a little later.
    RATE_POWER = 0.85
    #: A high rate overshoots, so a booster with few rounds stopped about this many short.
    MISSED_ROUNDS = 3

    @property
    def space(self) -> dict[str, Dimension]:
        return {self.parameter: Real(self.LOWEST, self.RATES[0], log=True)}

    def for_search(self, relative_time: float, tried: Sequence[Candidate]) -> Params:
        usual_rounds = [
            steps.number / self.relative_time(candidate.fit_setting)
            for candidate in tried
            if candidate.finds_steps and (steps := candidate.steps) and not steps.was_cut
        ]
        least = self.FEWEST_ROUNDS / statistics.median(usual_rounds) if usual_rounds else 0
        allowed = max(relative_time, min(least, self.MAX_SLOWDOWN * relative_time))
        rates = [rate for rate in self.RATES if self.USUAL / rate <= allowed]
        return {self.parameter: min(rates, default=self.RATES[0])}

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        steps, rate = candidate.steps, self._rate(candidate.fit_setting)
        if not (steps and candidate.finds_steps and rate):
            return super().for_refit(candidate, factor)
        # A fit that was cut short needs more rounds at its own rate as much as a lower rate.
        at_own_rate = min(steps.max_factor, factor**0.5)
        lower = max(rate / (factor / at_own_rate) ** self.RATE_POWER, min(self.LOWEST, rate))
        rounds = round((steps.number + self.MISSED_ROUNDS) * factor)
        return {self.parameter: float(f"{lower:.3g}"), steps.name: rounds}

    def relative_time(self, setting: Params) -> float:
        return self.USUAL / rate if (rate := self._rate(setting)) else self.TIME_AS_GIVEN

    def max_factor(self, candidate: Candidate) -> float:
        rate = self._rate(candidate.fit_setting)
        by_rate = rate / self.LOWEST if rate and candidate.finds_steps else 1
        return super().max_factor(candidate) * max(by_rate, 1)

    def member_factor(self, candidate: Candidate) -> float:
        rate = self._rate(candidate.fit_setting) or self.MEMBER_RATE
        wanted = super().max_factor(candidate) * max(rate / self.MEMBER_RATE, 1)
        return min(wanted, self.MAX_MEMBER_FACTOR, self.max_factor(candidate))

    def weight(self, factor: float) -> float:
        return factor**2

    def _rate(self, setting: Params) -> float | None:
        rate = setting.get(self.parameter)
        return None if rate is None else float(rate)


class Trees(Resource):
    """A forest is searched with few trees, and its final models get more."""

    FINAL_SHARE = 0.7
    IS_RANDOM = True
    COUNTS = (8, 16, 32, 64, 100)
    USUAL = 100
    MOST = 500

    @property
    def space(self) -> dict[str, Dimension]:
        return {self.parameter: Integer(self.COUNTS[0], self.MOST, log=True)}

    def for_search(self, relative_time: float, tried: Sequence[Candidate]) -> Params:
        counts = [count for count in self.COUNTS if count / self.USUAL <= relative_time]
        return {self.parameter: max(counts, default=self.COUNTS[0])}

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        return {self.parameter: round(self.USUAL * self.relative_time(candidate.setting) * factor)}

    def relative_time(self, setting: Params) -> float:
        return float(setting.get(self.parameter, self.USUAL) / self.USUAL)

    def max_factor(self, candidate: Candidate) -> float:
        return max(self.MOST / self.USUAL / self.relative_time(candidate.setting), 1)

    def member_factor(self, candidate: Candidate) -> float:
        return max(1 / self.relative_time(candidate.setting), 1)
