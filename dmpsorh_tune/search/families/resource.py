"""What turns more time into a better model: a lower learning rate, more trees or more epochs."""

from dataclasses import dataclass
from typing import NamedTuple

from dmpsorh_tune.search.candidates import Candidate, Params

#: A final model takes at most this many times as long as a plain refit, which also bounds its time
#: to predict. It was chosen on the equal-time benchmark.
MAX_FACTOR = 4


class KnownCost(NamedTuple):
    """What is known of one family's cost."""

    #: The seconds up to the end of a fit's first step.
    first_step: float
    #: A candidate that has been fitted, if there is one, and the seconds that its fold took.
    example: Candidate | None
    seconds: float


class Quick(NamedTuple):
    """What the search sets to make a family's fits quick, and the seconds that they then take."""

    setting: Params
    seconds: float


@dataclass(frozen=True)
class Resource:
    """A model whose only resource is more steps, where a deadline cut it short. A network is one.

    A `factor` is the time of a longer refit over that of the candidate's plain refit.
    """

    #: The parameter that the search sets, if any.
    parameter: str = ""

    def for_search(self, aim: float, known: KnownCost) -> Quick:
        """Return how to make fits take about `aim` seconds."""
        return Quick({}, known.seconds)

    def least_factor(self, candidate: Candidate) -> float:
        """Return the factor at which a candidate can be compared with a model as given."""
        return 1.0

    def useful_factor(self, candidate: Candidate) -> float:
        """Return the largest factor that may still improve a candidate."""
        factor = candidate.steps.max_factor if candidate.steps else 1.0
        # A network's fits are cut far shorter than others, so a rising curve counts for more.
        return min(factor**2, MAX_FACTOR) if candidate.is_timed_network else factor

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        """Return the setting of a refit that takes `factor` times as long."""
        steps = candidate.steps
        return candidate.setting | ({steps.name: round(steps.number * factor)} if steps else {})


class LearningRate(Resource):
    """A booster is searched at a high rate, and its final models take more rounds at a lower."""

    #: The rate of the first candidates, and the range of the later ones. These and the next two
    #: were chosen on the equal-time benchmark.
    USUAL = 0.14
    SLOWEST = 0.06
    QUICKEST = 0.28
    #: The search's rate leaves at least this many rounds. With fewer, a score is too coarse.
    FEWEST_ROUNDS = 50
    #: The rate falls by this power of the growth in rounds, since lower rates overfit later.
    RATE_POWER = 0.85

    def for_search(self, aim: float, known: KnownCost) -> Quick:
        _, example, seconds = known
        if not (example and example.finds_steps and example.steps):
            return Quick({self.parameter: self.USUAL}, seconds)
        old_rate = example.fixed.get(self.parameter, self.USUAL)
        seconds *= example.steps.max_factor  # if it was cut short
        n_rounds = example.steps.number * example.steps.max_factor
        slower = max(aim / seconds, self.FEWEST_ROUNDS / n_rounds)
        rate = round(min(max(old_rate / slower, self.SLOWEST), self.QUICKEST), 2)
        return Quick({self.parameter: rate}, seconds * old_rate / rate)

    def useful_factor(self, candidate: Candidate) -> float:
        return MAX_FACTOR if candidate.finds_steps else super().useful_factor(candidate)

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        setting, steps = super().for_refit(candidate, factor), candidate.steps
        if not (steps and setting.get(self.parameter) and candidate.finds_steps):
            return setting
        # A fit that was cut short needs more rounds at its own rate as much as a lower rate.
        for_lower_rate = factor / min(steps.max_factor, factor**0.5)
        rate = setting[self.parameter] / for_lower_rate**self.RATE_POWER
        return setting | {self.parameter: float(f"{rate:.3g}")}


class Trees(Resource):
    """A forest is searched with few trees, also as given, and its final models get more."""

    #: The fewest trees in the search, which is a guess, and scikit-learn's default.
    FEWEST = 16
    USUAL = 100

    def for_search(self, aim: float, known: KnownCost) -> Quick:
        """The example is ignored, since candidates can be compared only at one number of trees."""
        n_trees = aim / known.first_step if known.first_step else self.USUAL
        n_trees = int(min(max(n_trees, self.FEWEST), self.USUAL))
        return Quick({self.parameter: n_trees}, known.seconds)

    def least_factor(self, candidate: Candidate) -> float:
        return float(self.USUAL / candidate.setting.get(self.parameter, self.USUAL))

    def useful_factor(self, candidate: Candidate) -> float:
        return MAX_FACTOR * self.least_factor(candidate)

    def for_refit(self, candidate: Candidate, factor: float) -> Params:
        n_trees = round(self.USUAL * factor / self.least_factor(candidate))
        return candidate.setting | {self.parameter: n_trees}
