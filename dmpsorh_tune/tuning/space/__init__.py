"""What may be tried: ranges and choices, their axes, and the unit cube that these span."""

from dmpsorh_tune.tuning.space.axes import Axis, ChoiceAxis, RangeAxis, axis_of
from dmpsorh_tune.tuning.space.conditions import learn_structure
from dmpsorh_tune.tuning.space.cube import (
    MAX_PARAMETERS,
    UNUSED,
    Condition,
    Space,
    check_parameter_count,
    is_unused,
)
from dmpsorh_tune.tuning.space.dimensions import Categorical, Dimension, Integer, Real
from dmpsorh_tune.tuning.space.equality import distinct, same_value
from dmpsorh_tune.tuning.space.from_optuna import from_optuna
from dmpsorh_tune.tuning.space.quantiles import QuantileAxis
from dmpsorh_tune.tuning.space.regions import Regions

__all__ = [
    "MAX_PARAMETERS",
    "UNUSED",
    "Axis",
    "Categorical",
    "ChoiceAxis",
    "Condition",
    "Dimension",
    "Integer",
    "QuantileAxis",
    "RangeAxis",
    "Real",
    "Regions",
    "Space",
    "axis_of",
    "check_parameter_count",
    "distinct",
    "from_optuna",
    "is_unused",
    "learn_structure",
    "same_value",
]
