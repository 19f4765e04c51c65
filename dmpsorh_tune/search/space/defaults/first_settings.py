"""A few settings for each family that do well, and that complement each other.

They are stored as positions within the ranges, from 0 to 1, so that they follow the data as the
ranges do. ``python -m benchmarks.first_settings`` derives them, and first_settings.json states
their origin.
"""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.tuning.space import Dimension, axis_of

#: These classifiers have no stored settings, and borrow those of the matching regressor.
_TWINS = {"RandomForestClassifier": "RandomForestRegressor", "SVC": "SVR"}
#: CatBoost's defaults, which are hard to beat. The fit of the model as given often runs out of
#: time, so they are tried again as an ordinary candidate.
_CATBOOSTS_OWN = {"depth": 6, "l2_leaf_reg": 3.0, "random_strength": 1.0, "one_hot_max_size": 2}


def first_settings(family: str, is_large: bool, space: Mapping[str, Dimension]) -> list[Params]:
    """Return a family's settings within its `space`. Other parameters are in mid-range."""
    if family == "CatBoost":
        in_range = {
            name: value
            for name, value in _CATBOOSTS_OWN.items()
            if name in space and axis_of(space[name]).position(value) is not None
        }
        return [setting_at({}, space) | in_range]
    text = files(__package__).joinpath("first_settings.json").read_text("utf-8")
    by_size = json.loads(text)["settings"].get(_TWINS.get(family, family), {})
    stored: Any = by_size.get("large" if is_large else "small") or next(iter(by_size.values()), [])
    return [setting_at(place, space) for place in stored]


def setting_at(place: Mapping[str, float], space: Mapping[str, Dimension]) -> Params:
    """Return the values at the given positions within the ranges, each from 0 to 1."""
    return {name: axis_of(range_).value(place.get(name, 0.5)) for name, range_ in space.items()}
