"""All that it takes for pickles to outlive a release.

A new pickle names only ``dmpsorh_tune``, so that files are free to move. Those of 0.1.0 name the
modules of that release, and lack the arguments that were added since.
"""

import inspect
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

_Public = TypeVar("_Public", bound=Callable[..., Any])
_PACKAGE = "dmpsorh_tune"
#: The modules that 0.1.0's pickles name and that are gone, with the public names that they held.
#: They also name search.estimator, sampler.sampler, tuning.tuner, swarm.config, swarm.optimize and
#: plotting. Add any of those here when it moves.
_MOVED = {"tuning.dimensions": ("Categorical", "Integer", "Real")}


def public(definition: _Public) -> _Public:
    """Make pickles look for a class or a function in the package itself."""
    definition.__module__ = _PACKAGE
    return definition


class _MovedModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _MOVED[self.__name__.removeprefix(f"{_PACKAGE}.")]:
            raise AttributeError(name)
        return getattr(sys.modules[_PACKAGE], name)


def offer_moved_modules() -> None:
    """Let old pickles import the modules that are gone."""
    for name in _MOVED:
        sys.modules[f"{_PACKAGE}.{name}"] = _MovedModule(f"{_PACKAGE}.{name}")


def with_new_arguments(state: dict[str, Any], constructor: Callable[..., None]) -> dict[str, Any]:
    """Return a search's state, with the default of each argument that it predates."""
    parameters = inspect.signature(constructor).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty} | state


def sampler_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return a sampler's state as it is stored now.

    0.1.0 stored the tuner, not its fields, and used a seed that it had drawn like a given one.
    Before 0.4.0 there was no time budget.
    """
    state, tuner = {"_time_budget": None, **state}, state["_tuner"]
    return state if isinstance(tuner, dict) else {**state, "_tuner": vars(tuner), "_seeded": True}
