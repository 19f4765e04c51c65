"""What a search's scores depend on, as named digests of three degrees of certainty.

*Settings* are data and plain arguments, whose change matters. *Code* is the user's own. *State* is
everything else that can be reached: globals, captured values, the insides of objects. A change of
state may be a new weight or just a longer log, which only running a fit again can tell.
"""

import inspect
import re
import sys
from collections.abc import Mapping, Set
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from dmpsorh_tune.search.identity.code import behaviour, is_users, references
from dmpsorh_tune.search.identity.contents import (
    GENERATORS,
    MAX_STEPS,
    PLAIN,
    Walk,
    describe_data,
    digest,
    digest_of_state,
    methods,
)
from dmpsorh_tune.search.identity.harmless import declaring_library, is_harmless

# After this many steps over all objects and functions, no further reference is followed. A guess:
# it leaves room for a few large objects, and keeps a very large code base to some seconds.
_MAX_TOTAL_STEPS = 3 * MAX_STEPS


class Fingerprint:
    """The digests of a search's parts, each under the label that messages use for that part.

    With `by_folder_only` the settings are as release 0.4.0 wrote them. See `is_users`.
    """

    def __init__(self, by_folder_only: bool = False) -> None:
        self.settings: dict[str, str] = {}
        self.code: dict[str, str] = {}
        self.state: dict[str, str] = {}
        #: Whether there is any code or object whose effect these digests may miss.
        self.opaque = False
        #: Whether some estimator has a seed of None.
        self.unseeded = False
        #: Whether some argument holds random state, such as a network's initial weights. A new
        #: process cannot repeat such a fit.
        self.drawn = False
        #: The value of each argument, also of those left at their defaults.
        self.arguments: dict[str, Any] = {}
        #: The labels of arguments that may be harmless. Repeating stored fits decides.
        self.of_unknown_effect: set[str] = set()
        self._values: dict[str, Any] = {}
        self._followed: set[int] = set()
        self._by_folder_only = by_folder_only
        self._n_steps = 0

    def add(self, label: str, value: Any) -> None:
        """Record an argument of any kind as a setting."""
        self.arguments[label] = value
        self.settings[label] = digest(self.outline(label, value))

    def add_parameter(
        self, label: str, owner: Any, name: str, value: Any, *, is_default: bool = False
    ) -> None:
        """Record a parameter of an estimator or of its ``fit``, unless it is harmless."""
        if is_harmless(owner, name):
            return
        self.arguments[label] = value
        # Defaults are left out, because new versions of libraries add parameters.
        if not is_default:
            self.add(label, value)
        # Fractions, tables and models may matter in ways that a few scores do not show.
        surely_matters = isinstance(value, float) or hasattr(value, "shape") or _is_estimator(value)
        if not surely_matters and declaring_library(owner, name) is None:
            self.of_unknown_effect.add(label)

    def add_state(self, label: str, value: Any) -> None:
        """Record a value as state, whose change need not affect the scores."""
        walk = Walk()
        self._values[label], self.state[label] = value, digest(walk.describe(value))
        self._n_steps += walk.n_steps

    def absorb(self, other: "Fingerprint", prefix: str) -> None:
        """Add another fingerprint's code and state, with `prefix` before their labels."""
        self.code |= {prefix + label: value for label, value in other.code.items()}
        self.state |= {prefix + label: value for label, value in other.state.items()}
        self._values |= {prefix + label: value for label, value in other._values.items()}
        self.opaque |= other.opaque
        self.unseeded |= other.unseeded
        self.drawn |= other.drawn

    def has_changed_itself(self, label: str) -> bool:
        """Tell whether some state differs from when it was recorded, as a log does after a fit."""
        return label in self._values and digest_of_state(self._values[label]) != self.state[label]

    def outline(self, label: str, value: Any) -> Any:
        """Return the plain parts of a value, and record the others under labels of their own."""
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = float(value) if value.dtype.kind == "f" else value.item()
        if isinstance(value, PLAIN):
            return value
        try:
            return self._outline(label, value)
        except Exception:
            return self._object(label, value)

    def _outline(self, label: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            if set(map(type, value)).issubset(PLAIN):
                return digest(value)
            if isinstance(value[0], str) and len(value) > 1 and _is_estimator(value[1]):
                # A pipeline's step is labelled by its name, as in set_params, not by its index.
                step = re.sub(r"[^\W_]+(_[^\W_]+)*\[\d+\]$", "", label) + value[0]
                return [value[0], self.outline(step, value[1]), self.outline(label, value[2:])]
            return digest([self.outline(f"{label}[{i}]", item) for i, item in enumerate(value)])
        if isinstance(value, Mapping):
            items = sorted(value.items(), key=lambda item: str(item[0]))
            return [[str(key), self.outline(f"{label}[{key}]", item)] for key, item in items]
        if isinstance(value, Set | range):
            return repr(value) if isinstance(value, range) else digest_of_state(value)
        if isinstance(value, GENERATORS):
            self.drawn = True
            return "random"
        if _is_estimator(value):
            self.add_estimator(f"{label}__", value)
            return type(value).__name__
        if (data := describe_data(value)) is not None:
            if hasattr(value, "iloc"):
                index = value.index
                rows = repr(index) if hasattr(index, "step") else np.asarray(index)
                self.add_state(f"the index of the {label}", rows)
            self.opaque |= not re.match(r"numpy|scipy|pandas", type(value).__module__)
            return data
        return self._object(label, value)

    def add_estimator(self, prefix: str, estimator: Any) -> None:
        """Record each parameter under its name in ``set_params``, and any fitted state."""
        params, kind = estimator.get_params(deep=False), type(estimator)
        signature = inspect.signature(kind.__init__).parameters
        for name, value in params.items():
            default = signature[name].default if name in signature else None
            self.unseeded |= value is None and bool(re.search("random_state|seed", name))
            is_default = value is default or (
                isinstance(value, (*PLAIN, tuple))
                and type(value) is type(default)
                and repr(value) == repr(default)
            )
            self.add_parameter(prefix + name, estimator, name, value, is_default=is_default)
        label = prefix.rstrip("_ ").removesuffix(" parameter")
        self._follow(label, kind)
        others = {k: v for k, v in getattr(estimator, "__dict__", {}).items() if k not in params}
        if not any(name.endswith("_") for name in others):
            others = {k: v for k, v in others.items() if k == "_metadata_request"}
        if others:
            self.opaque = True
            self.add_state(f"the fitted state of the {label}", others)

    def _object(self, label: str, value: Any) -> Any:
        if isinstance(value, partial):
            return self.outline(label, [value.func, value.args, value.keywords])
        if isinstance(value, FunctionType | type):
            self._follow(label, value)
            if not is_users(value):  # in case the outline below hides its name
                self.add_state(f"the {label}", value)
            is_own = is_users(value, by_folder_only=self._by_folder_only)
            return "own code" if is_own else value.__name__
        self.opaque = True
        self.drawn |= hasattr(type(value), "state_dict")
        self._follow(label, value.__func__ if isinstance(value, MethodType) else type(value))
        self.add_state(f"the {label}", value)
        return type(value).__name__

    def _follow(self, label: str, definition: Any) -> None:
        """Record the code of the user's function or class and what it uses, or else a version."""
        for base in getattr(definition, "__mro__", [definition]):
            package = str(base.__module__).partition(".")[0]
            if not is_users(base):
                version = getattr(sys.modules.get(package), "__version__", None)
                self.add_state(f"the version of {package}", version)
        if not is_users(definition):
            if getattr(definition, "__closure__", None):
                self.opaque = True
                self.add_state(f"the {label}", definition)
            return
        self.opaque = True
        members = methods(definition) if isinstance(definition, type) else {"": definition}
        functions = {name: f for name, f in members.items() if isinstance(f, FunctionType)}
        code = sorted(
            digest([name.partition(".")[2], behaviour(f.__code__, f.__globals__)])
            for name, f in functions.items()
        )
        self.code[f"the code of the {label}"] = digest(code)
        if id(definition) in self._followed:
            return
        self._followed.add(id(definition))
        used = {name: item for name, item in members.items() if not isinstance(item, FunctionType)}
        for function in functions.values():
            used |= references(function)
            self._n_steps += len(function.__code__.co_code)
        for name, value in used.items():
            if self._n_steps > _MAX_TOTAL_STEPS:
                break
            if isinstance(value, FunctionType | type) and is_users(value):
                if id(value) not in self._followed:
                    self._follow(f"{label}'s {name}", value)
            else:
                self.add_state(f"the {label}'s {name}", value)


def _is_estimator(value: Any) -> bool:
    return hasattr(type(value), "get_params") and not isinstance(value, type)
