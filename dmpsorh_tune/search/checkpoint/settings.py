"""Candidates' params in their stored form, from which they can be found again in a wider space."""

import ast
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import is_number
from dmpsorh_tune.search.candidates import AS_GIVEN, Candidate
from dmpsorh_tune.search.families import Family, Lineup
from dmpsorh_tune.search.identity import PLAIN
from dmpsorh_tune.search.several import MODEL, Several
from dmpsorh_tune.tuning.space import ChoiceAxis

# The most characters of a value's ``repr`` that are stored beside its key. It is a guess.
_MAX_TEXT = 200
# Stands for a stored value that cannot be built again.
_LOST = object()


class SettingCodec:
    """Converts a candidate's params to JSON and back.

    A plain value, such as a number, is stored as it is. Any other choice is stored by a key that
    does not depend on its place among the choices. So is a model of a list, since its index changes
    when another is put before it.
    """

    def __init__(self, lineup: Lineup, choice_keys: Callable[[str, ChoiceAxis], list[str]]) -> None:
        self.lineup, self.alternatives = lineup, lineup.alternatives
        self.keys = [
            {name: choice_keys(name, a) for name, a in axes.items() if isinstance(a, ChoiceAxis)}
            for axes in self.alternatives.axes
        ]

    def write(self, candidate: Candidate) -> dict[str, Any]:
        """Return a candidate's params as JSON. For an untuned model, they only say which model."""
        family = self.lineup.families[candidate.family]
        params = family.choice if candidate.is_as_given else candidate.params
        indices = family.alternatives.indices if candidate.is_as_given else [candidate.alternative]
        return {name: self._write_value(indices[0], name, value) for name, value in params.items()}

    def _write_value(self, index: int, name: str, value: Any) -> Any:
        is_model = name == MODEL and isinstance(self.alternatives.estimator, Several)
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, PLAIN) and not is_model:
            return value
        text = {"text": repr(value)[:_MAX_TEXT]}
        for key, choice in self._choices(index, name).items():
            if choice is value or is_model:
                return {"key": key} | text
        return text

    def read(self, stored: Candidate) -> Candidate | None:
        """Return the candidate with the space's own values, or None if it has no place here."""
        family = self._family_of(stored)
        if stored.is_as_given and family:
            return replace(stored, params=family.as_given().params, family=family.index)
        for index in sorted(range(len(self.keys)), key=lambda index: index != stored.alternative):
            axes, setting = self.alternatives.axes[index], stored.params | stored.fixed
            searched = {name: value for name, value in setting.items() if name in axes}
            fixed = {name: value for name, value in setting.items() if name not in axes}
            # The default space of 0.2.0 had max_samples.
            if all(name in stored.fixed or name.endswith("max_samples") for name in fixed) and (
                (params := self._params(index, searched)) is not None
            ):
                own = self.lineup.family_of(index).index
                return replace(stored, alternative=index, params=params, fixed=fixed, family=own)
        if family and (stored.is_free or family.is_default) and family.alternatives.indices:
            params = {name: self._read_value(name, value) for name, value in stored.params.items()}
            is_lost = any(value is _LOST for value in params.values())
            candidate = self.outside_space(stored) if is_lost else replace(stored, params=params)
            index = family.alternatives.indices[0]
            return replace(candidate, alternative=index, family=family.index, is_free=True)
        return None

    def outside_space(self, stored: Candidate) -> Candidate:
        """Return a candidate that the space lacks. If it cannot be built again, it cannot win."""
        params = {
            name: value.get("text", str(value)) if isinstance(value, dict) else value
            for name, value in stored.params.items()
        }
        lost = params != stored.params
        return replace(stored, alternative=0, params=params, dropped=stored.dropped or lost)

    def _family_of(self, stored: Candidate) -> Family | None:
        """Return the family whose model a stored candidate chooses."""
        for family in sorted(self.lineup.families, key=lambda family: not family.choice):
            given = Candidate(0, AS_GIVEN, {}, family=family.index)
            keys = {name: value["key"] for name, value in self.write(given).items()}
            chosen = {n: v.get("key") for n, v in stored.params.items() if isinstance(v, dict)}
            # A tuned candidate may hold further choices, beside that of its model.
            is_own = keys == chosen if stored.is_as_given else keys.items() <= chosen.items()
            if is_own:
                return family
        return None

    def _choices(self, index: int, name: str) -> dict[str, Any]:
        """Return the choices of one parameter in the alternative `index`, by their keys."""
        keys = self.keys[index].get(name)
        choices = self.alternatives.axes[index][name].declared.choices if keys else []
        return dict(zip(keys or [], choices, strict=True))

    def _read_value(self, name: str, value: Any) -> Any:
        """Return a stored value from any alternative's choices or from its text, or `_LOST`."""
        if not isinstance(value, dict):
            return value
        for index in range(len(self.keys)):
            if value.get("key") in (choices := self._choices(index, name)):
                return choices[value["key"]]
        with suppress(KeyError, SyntaxError, ValueError):
            return ast.literal_eval(value["text"])
        return _LOST

    def _params(self, index: int, stored: Mapping[str, Any]) -> dict[str, Any] | None:
        """Return stored params as values of the alternative `index`, or None if it lacks one."""
        axes, params = self.alternatives.axes[index], {}
        if axes.keys() != stored.keys():
            return None
        for name, axis in axes.items():
            value, keys = stored[name], self.keys[index].get(name, [])
            if isinstance(value, dict):
                # Format 1 has only the choice's place in the list.
                place = (
                    keys.index(value["key"]) if value.get("key") in keys else value.get("choice")
                )
                if place not in range(len(keys)):
                    return None
                value = axis.declared.choices[place]
            elif (position := axis.position(value)) is None:
                return None
            elif isinstance(axis, ChoiceAxis):
                choice = axis.value(position)
                if is_number(value) and isinstance(choice, float) != isinstance(value, float):
                    return None  # 1 and 1.0 can mean different things
                value = choice
            params[name] = value
        return params
