"""How each kind of model turns more time into a better model, under a time budget."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from dmpsorh_tune.search.candidates import Candidate, Params
from dmpsorh_tune.tuning.space import Dimension, Integer, Real

_OTHER_SEEDS_FROM = 1_000_003


@dataclass(frozen=True)
class Effort:
    """A plain model has no such way, but for more steps where a deadline cut it short.

    A `factor` is on the time of a candidate's refit.
    """

    #: The share of the budget that the final models may have.
    FINAL_SHARE: ClassVar[float] = 0.4
    #: How many final models an ensemble should have time for.
    N_MEMBERS: ClassVar[int] = 3
    #: Folds are added until so many rows are scored.
    ENOUGH_ROWS: ClassVar[int] = 5000
    #: The time to predict goes by this power of the factor.
    PREDICT_POWER: ClassVar[float] = 1.0
    #: Whether another seed gives another model.
    IS_RANDOM: ClassVar[bool] = False

    #: The parameter that the clock sets, and that of the model's seed.
    name: str = ""
    seed_name: str | None = None

    @property
    def space(self) -> dict[str, Dimension]:
        """The values that the clock may set."""
        return {}

    def quick(self, work: float, tried: Sequence[Candidate]) -> Params:
        """Return what to set for a candidate that should take about so much `work`."""
        return {}

    def work(self, setting: Params) -> float:
        """Return a setting's time, where one with the usual value takes 1."""
        return 1.0

    def headroom(self, candidate: Candidate) -> float:
        """Return the largest factor that may still pay."""
        return steps.headroom if (steps := candidate.steps) else 1.0

    def enough(self, candidate: Candidate) -> float:
        """Return the factor that a member should have, before another shares its time."""
        return self.headroom(candidate)

    def quality(self, factor: float) -> float:
        """Return a member's weight beside that of the plain refit."""
        return factor

    def longer(self, candidate: Candidate, factor: float) -> Params:
        """Return what to change for a refit that takes `factor` times as long."""
        steps = candidate.steps
        return {steps.name: round(steps.number * factor)} if steps else {}

    def predict_time(self, candidate: Candidate, factor: float) -> float:
        """Return the seconds a row of a longer refit. More epochs do not slow a network."""
        power = 0 if candidate.seconds else self.PREDICT_POWER
        return float(candidate.refit_predict_time * factor**power)

    def factor_to_predict_in(self, candidate: Candidate, seconds: float) -> float:
        """Return the factor of the longer refit that takes so many seconds a row."""
        return float((seconds / candidate.refit_predict_time) ** (1 / self.PREDICT_POWER))

    def reseeded(self, count: int) -> Params:
        """Return what makes the model draw other rows, columns or weights than any before."""
        return {self.seed_name: _OTHER_SEEDS_FROM + count} if self.seed_name else {}


class Epochs(Effort):
    """A network is searched on short trainings."""

    FINAL_SHARE = 0.62
    N_MEMBERS = 10
    ENOUGH_ROWS = 2000  # a second fold would halve each training
    IS_RANDOM = True


class LearningRate(Effort):
    """A booster is searched with large steps, and its final models take more and smaller ones."""

    FINAL_SHARE = 0.58
    PREDICT_POWER = 1.4  # more rounds also outgrow the processor's cache
    IS_RANDOM = True
    #: The search takes these rates, from the quickest. So few keep its candidates comparable.
    RATES = (0.28, 0.2, 0.14, 0.1, 0.07, 0.05)
    USUAL = 0.1
    LOWEST = 0.015
    #: From this rate down, another member gains more than a still lower rate.
    ENOUGH = 0.06
    #: The work of the model as given, which does not go on for as long as rounds help.
    AS_GIVEN = 0.25
    #: With fewer rounds a score is too coarse, so a candidate may take up to thrice its time.
    FEWEST_ROUNDS = 50

    @property
    def space(self) -> dict[str, Dimension]:
        return {self.name: Real(self.LOWEST, self.RATES[0], log=True)}

    def quick(self, work: float, tried: Sequence[Candidate]) -> Params:
        found = [(c, steps) for c in tried if c.finds_steps and (steps := c.steps)]
        rounds = [s.number / self.work(c.fit_setting) for c, s in found if not s.was_cut]
        least = self.FEWEST_ROUNDS / statistics.median(rounds) if rounds else 0
        work = max(work, min(least, 3 * work))
        rates = [rate for rate in self.RATES if self.USUAL / rate <= work]
        return {self.name: min(rates, default=self.RATES[0])}

    def work(self, setting: Params) -> float:
        return float(self.USUAL / setting[self.name]) if self._has_rate(setting) else self.AS_GIVEN

    def headroom(self, candidate: Candidate) -> float:
        is_free = candidate.finds_steps and self._has_rate(candidate.fit_setting)
        slower = candidate.fit_setting[self.name] / self.LOWEST if is_free else 1
        return super().headroom(candidate) * float(max(slower, 1))

    def enough(self, candidate: Candidate) -> float:
        rate = candidate.fit_setting.get(self.name) or self.ENOUGH
        wanted = super().headroom(candidate) * max(rate / self.ENOUGH, 1)
        return float(min(wanted, 2.5, self.headroom(candidate)))

    def quality(self, factor: float) -> float:
        return factor**2

    def longer(self, candidate: Candidate, factor: float) -> Params:
        steps, setting = candidate.steps, candidate.fit_setting
        if not (steps and candidate.finds_steps and self._has_rate(setting)):
            return super().longer(candidate, factor)
        # A fit that was cut needs more steps as much as smaller ones. And smaller steps can go a
        # little further before they overfit.
        slower = (factor / min(steps.headroom, factor**0.5)) ** 0.85
        rate = max(setting[self.name] / slower, min(self.LOWEST, setting[self.name]))
        # Large steps overshoot, so a booster that took few of them stopped a little short.
        return {self.name: float(f"{rate:.3g}"), steps.name: round((steps.number + 3) * factor)}

    def _has_rate(self, setting: Params) -> bool:
        return setting.get(self.name) is not None


class Trees(Effort):
    """A forest is searched with few trees, and its final models get more."""

    FINAL_SHARE = 0.7
    IS_RANDOM = True
    COUNTS = (8, 16, 32, 64, 100)
    USUAL = 100
    MOST = 500

    @property
    def space(self) -> dict[str, Dimension]:
        return {self.name: Integer(self.COUNTS[0], self.MOST, log=True)}

    def quick(self, work: float, tried: Sequence[Candidate]) -> Params:
        counts = [count for count in self.COUNTS if count / self.USUAL <= work]
        return {self.name: max(counts, default=self.COUNTS[0])}

    def work(self, setting: Params) -> float:
        return float(setting.get(self.name, self.USUAL) / self.USUAL)

    def headroom(self, candidate: Candidate) -> float:
        return max(self.MOST / self.USUAL / self.work(candidate.setting), 1)

    def enough(self, candidate: Candidate) -> float:
        return max(1 / self.work(candidate.setting), 1)

    def longer(self, candidate: Candidate, factor: float) -> Params:
        return {self.name: round(self.USUAL * self.work(candidate.setting) * factor)}
