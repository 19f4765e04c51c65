"""A search as its checkpoint describes it, and how two such descriptions differ."""

import inspect
import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dmpsorh_tune.search.identity import fingerprint_v1
from dmpsorh_tune.search.identity.code import is_users
from dmpsorh_tune.search.identity.contents import PLAIN, digest
from dmpsorh_tune.search.identity.fingerprint import Fingerprint
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.search.workers import Workload
from dmpsorh_tune.tuning.space import Axis, ChoiceAxis, QuantileAxis

_ESTIMATOR = "estimator parameter "


@dataclass(frozen=True)
class Changes:
    """The labels of the parts that differ, by the kinds of `Fingerprint`."""

    settings: list[str]
    code: list[str]
    state: list[str]


@dataclass(frozen=True, eq=False)
class Identity:
    """All that the scores of a search depend on, other than its space."""

    workload: Workload
    #: Returns the splitter.
    make_cv: Callable[[], Any]
    split_params: dict[str, Any]
    scoring: Any
    refit: Any

    @cached_property
    def cv(self) -> Any:
        """The splitter. It is made once, because ``cv`` may be a generator."""
        return self.make_cv()

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The digests."""
        result, workload = Fingerprint(), self.workload
        result.add("data X", workload.X)
        result.add("data y", workload.y)
        result.add("scoring", sorted(self.scoring) if _is_names(self.scoring) else self.scoring)
        result.settings["estimator"] = digest(type(workload.estimator).__name__)
        result.add_estimator(_ESTIMATOR, workload.estimator)
        result.add("splitter settings (cv)", [type(self.cv), _settings(self.cv)])
        for name, value in (self.split_params | workload.score_params).items():
            if value is not None:
                result.add(f"routed parameter {name}", value)
        for name, value in workload.fit_params.items():
            if isinstance(value, dict):  # often one that the fit writes to
                result.opaque = True
                result.add_state(f"the fit parameter {name}", value)
                value = "dict"
            if value is not None:
                result.add(f"fit parameter {name}", value)
        return result

    @property
    def key(self) -> str:
        """A short name for the data and the settings."""
        return digest(sorted(self.fingerprint.settings.items()))

    @property
    def n_rows(self) -> int:
        """The number of rows of the data."""
        return n_samples(self.workload.X)

    def choice_keys(self, name: str, axis: ChoiceAxis) -> list[str]:
        """Return a key for each choice, which stays when others are added. Note their code too."""
        seen: Counter[str] = Counter()
        keys = []
        for choice in axis.choices:
            own = Fingerprint()
            outline = [
                own.outline("choice", choice),
                own.settings,
                getattr(choice, "__name__", None),
            ]
            seen[key := digest(outline)] += 1
            keys.append(f"{key}-{seen[key]}")
            if not isinstance(choice, PLAIN):
                self.fingerprint.absorb(
                    own, f"among the choices of {name} ({key[:4]}{seen[key]}), "
                )
        return keys

    def description(self, keys: list[dict[str, list[str]]], alternatives: Alternatives) -> Any:
        """Return what the checkpoint stores. `keys` are the `choice_keys` of each alternative."""
        space = [
            {name: own.get(name) or _range(axis) for name, axis in axes.items()}
            for own, axes in zip(keys, alternatives.axes, strict=True)
        ]
        return {
            "settings": self.fingerprint.settings,
            "code": self.fingerprint.code,
            "state": self.fingerprint.state,
            "python": list(sys.version_info[:2]),
            "space": digest(space),
            "refit": self.refit if isinstance(self.refit, str) else None,
            "train": bool(self.workload.return_train_score),
        }

    def changes_since_v1(self, stored: Mapping[str, str], alternatives: Alternatives) -> list[str]:
        """Return the parts that differ from those of a checkpoint in format 1."""
        w = self.workload
        parts = {
            "data": [w.X, w.y, w.fit_params, w.score_params, self.split_params],
            "splitter settings (cv)": self.cv,
            "scoring": [self.scoring, bool(w.return_train_score)],
            "estimator": w.estimator,
            "search space": alternatives.axes,
        }
        return [name for name, value in parts.items() if _digest_v1(value) != stored.get(name)]


def compare(old: Any, new: Any, alternatives: Alternatives) -> Changes:
    """Return how two descriptions differ. The estimator's own values of what is searched may."""
    searched = set.intersection(*(set(axes) for axes in alternatives.axes))
    replaced = re.compile(f"{_ESTIMATOR}({'|'.join(map(re.escape, searched))})(__|\\W|$)")

    def differing(kind: str, labels: Any) -> list[str]:
        return [
            label
            for label in sorted(labels)
            if old[kind].get(label) != new[kind].get(label)
            and not (searched and replaced.search(label))
        ]

    settings = differing("settings", old["settings"].keys() | new["settings"].keys())
    # A label that is new comes with a change to the code or the setting that leads to it.
    code, state = (differing(k, old[k].keys() & new[k].keys()) for k in ("code", "state"))
    if new["train"] and not old["train"]:
        settings.append("scoring (return_train_score)")
    if old["python"] != new["python"]:  # whose instructions differ
        return Changes(settings, [], [*state, "the version of Python"])
    return Changes(settings, code, state)


def _is_names(scoring: Any) -> bool:
    return isinstance(scoring, list | tuple | set)


def _settings(cv: Any) -> dict[str, Any]:
    found = {name.lstrip("_"): value for name, value in getattr(cv, "__dict__", {}).items()}
    # The folds are stored, so whatever chance went into them makes no difference now.
    found = {k: v for k, v in found.items() if not hasattr(v, "permutation")}
    if not is_users(type(cv)):
        return found
    return {k: v for k, v in found.items() if k in inspect.signature(type(cv).__init__).parameters}


def _range(axis: Axis) -> Any:
    if isinstance(axis, QuantileAxis):
        return [f"{axis.value(position):.8g}" for position in (0.0, 0.1, 0.5, 0.9, 1.0)]
    return repr(axis.declared)


def _digest_v1(value: Any) -> str | None:
    try:
        return fingerprint_v1.fingerprint(value)
    except Exception:  # so no such file was written for it
        return None
