"""A few settings for each family that do well, and that complement each other.

They are places within the ranges, from 0 to 1, so that they follow the data as the ranges do.
``python -m benchmarks.first_settings`` derives them, and the file states their origin.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.tuning.space import Dimension, axis_of

#: A family without settings of its own borrows those of its twin.
_TWINS = {"RandomForestClassifier": "RandomForestRegressor", "SVC": "SVR"}
#: Its own defaults are hard to beat. As given it is often cut short, so they are tried again.
_CATBOOSTS_OWN = {"depth": 6, "l2_leaf_reg": 3.0, "random_strength": 1.0, "one_hot_max_size": 2}


def first_settings(family: str, is_large: bool, space: Mapping[str, Dimension]) -> list[Params]:
    """Return a family's settings within its `space`. What they leave open is in the middle."""
    if family == "CatBoost":
        own = {name: value for name, value in _CATBOOSTS_OWN.items() if name in space}
        places = {name: axis_of(space[name]).position(value) for name, value in own.items()}
        return [setting_at({}, space) | {n: v for n, v in own.items() if places[n] is not None}]
    by_size = _stored()["settings"].get(_TWINS.get(family, family), {})
    stored: Any = by_size.get("large" if is_large else "small") or next(iter(by_size.values()), [])
    return [setting_at(place, space) for place in stored]


def setting_at(place: Mapping[str, float], space: Mapping[str, Dimension]) -> Params:
    """Return the values at a place within the ranges."""
    return {name: axis_of(range_).value(place.get(name, 0.5)) for name, range_ in space.items()}


@cache
def _stored() -> Any:
    return json.loads(files(__package__).joinpath("first_settings.json").read_text("utf-8"))
