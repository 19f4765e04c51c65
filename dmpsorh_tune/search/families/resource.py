"""What turns more time into a better model: a lower learning rate, more trees or more epochs."""

from dataclasses import dataclass
from typing import ClassVar

from dmpsorh_tune.search.candidates import Candidate, Params
from dmpsorh_tune.tuning.space import Dimension, Integer, Real

# A final model takes at most this many times as long as a plain refit, which also bounds its time
# to predict. It was chosen on the equal-time benchmark.
_MAX_FACTOR = 5
# Other seeds are counted from here, far from any that a user is likely to have set.
_OTHER_SEEDS_FROM = 1_000_003


@dataclass(frozen=True)
class Resource:
    """A plain model has no resource, but it gets more steps if a deadline cut it short.

    A `factor` is the time of a longer refit over that of the candidate's plain refit.
    """

    #: The factor that the time plan allows for.
    PLANNED_FACTOR: ClassVar[float] = 1
    #: The largest share of the budget for the check and the final models. It was chosen on the
    #: equal-time benchmark.
    FINAL_SHARE: ClassVar[float] = 0.6
    #: Scores are compared on more folds until those hold this many test rows. It is a guess.
    ENOUGH_TEST_ROWS: ClassVar[int] = 5000
    #: Whether the model as given gets the quick setting too.
    APPLIES_TO_GIVEN: ClassVar[bool] = False

    #: The parameter that the search sets, if any.
    parameter: str = ""
    seed_parameter: str | None = None

    @property
    def space(self) -> dict[str, Dimension]:
        """The values that the search may set."""
        return {}

    def at_first(self, seconds: float, first_step_seconds: float) -> Params:
        """Return what to set for a fit of about so many `seconds`, before any has been timed."""
        return {}

    def scaled(self, candidate: Candidate, ratio: float) -> Params:
        """Return what to set for fits that take about `ratio` times as long as a candidate's."""
        return {}

    def relative_time(self, setting: Params) -> float:
        """Return a setting's time over what it would take with the parameter's usual value."""
        return 1.0

    def least_factor(self, candidate: Candidate) -> float:
        """Return the factor at which a candidate can be compared with a model as given."""
        return 1.0

    def useful_factor(self, candidate: Candidate) -> float:
        """Return the largest factor that may still improve a candidate."""
        return min(steps.max_factor, _MAX_FACTOR) if (steps := candidate.steps) else 1.0

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        """Return the setting of a refit that takes `factor` times as long."""
        steps = candidate.steps
        return candidate.setting | ({steps.name: round(steps.number * factor)} if steps else {})

    def draws_at_random(self, candidate: Candidate) -> bool:
        """Tell whether the same setting with another seed is worth adding to an ensemble."""
        return False

    def reseeded(self, count: int) -> Params:
        """Return what makes the model draw other rows, columns or weights than any before."""
        return {self.seed_parameter: _OTHER_SEEDS_FROM + count} if self.seed_parameter else {}


class Epochs(Resource):
    """A network is searched on short trainings."""

    PLANNED_FACTOR = _MAX_FACTOR
    #: It is lower than for other models, since a second fold would halve each training.
    ENOUGH_TEST_ROWS = 2000

    def draws_at_random(self, candidate: Candidate) -> bool:
        return True


class LearningRate(Resource):
    """A booster is searched at a high rate, and its final models take more rounds at a lower."""

    PLANNED_FACTOR = _MAX_FACTOR
    #: The rate of the first candidates, the range of those in the search, and the lowest of a
    #: refit. These and the next two were chosen on the equal-time benchmark.
    USUAL = 0.1
    SLOWEST_IN_SEARCH = 0.05
    QUICKEST = 0.28
    LOWEST = 0.015
    #: The search's rate leaves at least this many rounds. With fewer, a score is too coarse.
    FEWEST_ROUNDS = 50
    #: The rate falls by this power of the growth in rounds, since lower rates overfit later.
    RATE_POWER = 0.85

    @property
    def space(self) -> dict[str, Dimension]:
        return {self.parameter: Real(self.LOWEST, self.QUICKEST, log=True)}

    def at_first(self, seconds: float, first_step_seconds: float) -> Params:
        return {self.parameter: self.USUAL}

    def scaled(self, candidate: Candidate, ratio: float) -> Params:
        if not (candidate.finds_steps and (steps := candidate.steps)):
            return {self.parameter: self.USUAL}
        if not steps.was_cut:
            ratio = max(ratio, self.FEWEST_ROUNDS / steps.number)
        rate = self._rate(candidate.fit_setting) / ratio
        return {self.parameter: round(min(max(rate, self.SLOWEST_IN_SEARCH), self.QUICKEST), 2)}

    def relative_time(self, setting: Params) -> float:
        return self.USUAL / self._rate(setting)

    def useful_factor(self, candidate: Candidate) -> float:
        by_rate = self._rate(candidate.fit_setting) / self.LOWEST if candidate.finds_steps else 1
        return min(super().useful_factor(candidate) * max(by_rate, 1), _MAX_FACTOR)

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        setting, steps = super().for_refit(candidate, factor), candidate.steps
        if not (steps and candidate.finds_steps):
            return setting
        # A fit that was cut short needs more rounds at its own rate as much as a lower rate.
        for_lower_rate = factor / min(steps.max_factor, factor**0.5)
        rate = self._rate(setting) / for_lower_rate**self.RATE_POWER
        return setting | {self.parameter: float(f"{rate:.3g}")}

    def draws_at_random(self, candidate: Candidate) -> bool:
        """A booster as given may use every row and column, and then its seed changes nothing."""
        return candidate.finds_steps and self.seed_parameter is not None

    def _rate(self, setting: Params) -> float:
        return float(setting.get(self.parameter) or self.USUAL)


class Trees(Resource):
    """A forest is searched with few trees, and its final models get more."""

    PLANNED_FACTOR = _MAX_FACTOR
    #: Fewer trees score worse, so the model as given has as few as the others.
    APPLIES_TO_GIVEN = True
    #: The fewest trees in the search, which is a guess, and scikit-learn's default.
    FEWEST = 16
    USUAL = 100

    @property
    def space(self) -> dict[str, Dimension]:
        return {self.parameter: Integer(self.FEWEST, _MAX_FACTOR * self.USUAL, log=True)}

    def at_first(self, seconds: float, first_step_seconds: float) -> Params:
        n_trees = seconds / first_step_seconds if first_step_seconds else self.USUAL
        return {self.parameter: int(min(max(n_trees, self.FEWEST), self.USUAL))}

    def scaled(self, candidate: Candidate, ratio: float) -> Params:
        """Every candidate has the same number, or they could not be compared."""
        return {self.parameter: candidate.fit_setting.get(self.parameter, self.USUAL)}

    def least_factor(self, candidate: Candidate) -> float:
        return max(self.USUAL / self._n_trees(candidate), 1)

    def useful_factor(self, candidate: Candidate) -> float:
        return _MAX_FACTOR * self.USUAL / self._n_trees(candidate)

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        return candidate.setting | {self.parameter: round(self._n_trees(candidate) * factor)}

    def _n_trees(self, candidate: Candidate) -> int:
        return int(candidate.setting.get(self.parameter, self.USUAL))
