"""Reading Optuna's distributions by their attributes, so that neither face needs the other."""

from typing import Any

from dmpsorh_tune.tuning.space.dimensions import Categorical, Dimension, Integer, Real


def from_optuna(distribution: Any) -> Dimension | None:
    """Return the same range or choices, or None if this is not an Optuna distribution."""
    kinds = {c.__name__ for c in type(distribution).__mro__ if c.__module__.startswith("optuna")}
    if "CategoricalDistribution" in kinds:
        return Categorical(distribution.choices)
    for name, kind in (("FloatDistribution", Real), ("IntDistribution", Integer)):
        if name in kinds:
            return kind(distribution.low, distribution.high, distribution.log, distribution.step)
    return None
