"""Candidates' params in their stored form, from which they can be found again in a wider space."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from dmpsorh_tune._common import is_number
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.identity import PLAIN
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.space import ChoiceAxis

_MAX_TEXT = 200


class SettingCodec:
    """A plain value is stored as it is, and any other choice by a key that ignores order."""

    def __init__(
        self, alternatives: Alternatives, choice_keys: Callable[[str, ChoiceAxis], list[str]]
    ) -> None:
        self.alternatives = alternatives
        self.keys = [
            {name: choice_keys(name, a) for name, a in axes.items() if isinstance(a, ChoiceAxis)}
            for axes in alternatives.axes
        ]

    def write(self, candidate: Candidate) -> dict[str, Any]:
        """Return a candidate's params as JSON."""
        if candidate.is_as_given:
            return {}
        result = dict(candidate.params)
        for name, keys in self.keys[candidate.alternative].items():
            value, axis = result[name], self.alternatives.axes[candidate.alternative][name]
            if not isinstance(value, PLAIN):
                index = [choice is value for choice in axis.declared.choices].index(True)
                result[name] = {"key": keys[index], "text": repr(value)[:_MAX_TEXT]}
        return result

    def read(self, stored: Candidate) -> Candidate | None:
        """Return the candidate with the space's own values, or None if it lies outside."""
        if stored.is_as_given:
            return replace(stored, params=self.alternatives.own_values())
        for index in sorted(range(len(self.keys)), key=lambda index: index != stored.alternative):
            axes, setting = self.alternatives.axes[index], stored.params | stored.fixed
            searched = {name: value for name, value in setting.items() if name in axes}
            fixed = {name: value for name, value in setting.items() if name not in axes}
            if all(name in stored.fixed or self._may_leave_space(name) for name in fixed) and (
                (params := self._params(index, searched)) is not None
            ):
                return replace(stored, alternative=index, params=params, fixed=fixed)
        return None

    def outside_space(self, stored: Candidate) -> Candidate:
        """Return a candidate that the space lacks. If it cannot be built again, it cannot win."""
        params = {
            name: value.get("text", str(value)) if isinstance(value, dict) else value
            for name, value in stored.params.items()
        }
        lost = params != stored.params
        return replace(stored, alternative=0, params=params, dropped=stored.dropped or lost)

    def _may_leave_space(self, name: str) -> bool:
        """Tell whether a default space searches a parameter at some times and not at others.

        That of 0.2.0 had max_samples, and under a time budget the clock sets the learning rate.
        """
        leaf = name.rpartition("__")[2]
        return leaf == "max_samples" or (leaf == "learning_rate" and self.alternatives.is_default)

    def _params(self, index: int, stored: Mapping[str, Any]) -> dict[str, Any] | None:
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
