"""Reading Optuna's distributions by their attributes, so that neither face needs the other."""

from typing import Any

from dmpsorh_tune._common import class_names
from dmpsorh_tune.tuning.space.dimensions import Categorical, Dimension, Integer, Real


def from_optuna(distribution: Any) -> Dimension | None:
    """Return the same range or choices, or None if this is not an Optuna distribution."""
    kinds = class_names(distribution, "optuna")
    if "CategoricalDistribution" in kinds:
        return Categorical(distribution.choices)
    for name, kind in (("FloatDistribution", Real), ("IntDistribution", Integer)):
        if name in kinds:
            return kind(distribution.low, distribution.high, distribution.log, distribution.step)
    return None
