"""One model of a search, and all the models together."""

from dataclasses import dataclass
from typing import Any

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import AS_GIVEN, Candidate, Params
from dmpsorh_tune.search.families.early_stopping import EarlyStopping
from dmpsorh_tune.search.families.resource import Resource
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.space import same_value


@dataclass(frozen=True, eq=False)
class Family:
    """One model of a search, with its space. Each family has a tuner and costs of its own.

    A search has several if it was given a list of models, or if it has a time budget and its space
    chooses the last step of a pipeline.
    """

    index: int
    #: The name of the model's class.
    name: str
    #: What a setting holds to choose this model. It is empty for the estimator itself.
    choice: Params
    #: Its space, in which each dict of ``param_distributions`` is one alternative.
    alternatives: Alternatives
    #: Whether that is a default space, because the user gave none.
    is_default: bool
    #: Whether the model with its own, untuned values is one of the candidates.
    tries_as_given: bool
    #: Settings that are known to suit this kind of model, to try after the model as given.
    first: list[Params]
    early_stopping: EarlyStopping
    #: How more time improves the model: by a lower learning rate, more trees or more epochs.
    resource: Resource

    def as_given(self) -> Candidate:
        """Return the model with its own values, as a candidate."""
        return Candidate(0, AS_GIVEN, self.alternatives.own_values(self.choice), family=self.index)

    def candidate(self, alternative: int, params: Params, **details: Any) -> Candidate:
        """Return one of its settings as a candidate, whose number is still to be given."""
        return Candidate(
            0, alternative, params, family=self.index, is_free=self.is_default, **details
        )

    def is_given(self, candidate: Candidate) -> bool:
        """Tell whether a candidate's setting was known beforehand, and not proposed."""
        if candidate.is_initial or candidate.is_as_given:
            return True
        return any(same_value(candidate.params, params) for params in self.first)

    def points(self, candidate: Candidate) -> list[Floats]:
        """Return the points of the space for which the tuner is told a candidate's score.

        A candidate that is allowed to lie outside the space counts for the nearest point within.
        """
        # Where the untuned model lies in a default space depends on the units of the data.
        if candidate.is_as_given and self.is_default:
            return []
        points = self.alternatives.points(candidate.alternative, candidate.params)
        takes_nearest = candidate.is_free and not candidate.is_as_given
        return points or ([self.nearest_point(candidate)] if takes_nearest else [])

    def nearest_point(self, candidate: Candidate) -> Floats:
        """Return where a candidate lies, or comes closest to the space."""
        return self.alternatives.nearest_point(candidate.alternative, candidate.params)


@dataclass(frozen=True)
class Lineup:
    """What one search tries: its whole space, and the families among which that is divided."""

    alternatives: Alternatives
    families: list[Family]

    def family_of(self, alternative: int) -> Family:
        """Return the family that an alternative belongs to."""
        return next(f for f in self.families if alternative in f.alternatives.indices)
