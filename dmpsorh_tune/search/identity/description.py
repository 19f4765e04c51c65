"""A search as its checkpoint describes it, and how two such descriptions differ."""

import inspect
import re
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sklearn.base import is_classifier
from sklearn.model_selection import check_cv

from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.identity import fingerprint_v1
from dmpsorh_tune.search.identity.code import is_users
from dmpsorh_tune.search.identity.contents import PLAIN, digest, digest_of_state
from dmpsorh_tune.search.identity.fingerprint import Fingerprint
from dmpsorh_tune.search.metrics import has_usual_score
from dmpsorh_tune.search.several import MODEL, Several
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.space import Axis, ChoiceAxis, QuantileAxis

_ESTIMATOR = "estimator parameter "
#: This label among the state marks a search whose models were all ranked on one measure.
_LIST_MEASURE = "the default scoring (which for a list is accuracy or R²)"
_SPLITTER = "splitter settings (cv)"


@dataclass(frozen=True)
class Changes:
    """The labels of the parts that differ. `Fingerprint` explains settings, code and state."""

    settings: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)
    state: list[str] = field(default_factory=list)
    #: The settings that may be harmless, such as the folder for a log of the user's own class.
    parameters: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Identity:
    """All that the scores of a search depend on, other than its space."""

    workload: Workload
    cv: Any
    split_params: dict[str, Any]
    scoring: Any
    refit: Any
    forbids_stopping: bool = False

    @cached_property
    def splitter(self) -> Any:
        """The splitter. It is made once, because ``cv`` may be a generator."""
        return check_cv(self.cv, self.workload.y, classifier=is_classifier(self.workload.estimator))

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The digests of the data, the scoring, the estimator, the splitter and the metadata."""
        result, workload = Fingerprint(), self.workload
        result.add("data X", workload.X)
        result.add("data y", workload.y)
        is_names = isinstance(self.scoring, list | tuple | set)
        result.add("scoring", sorted(self.scoring) if is_names else self.scoring)
        if not isinstance(workload.estimator, Several):  # a list's models are in `choice_keys`
            result.settings["estimator"] = digest(type(workload.estimator).__name__)
            result.add_estimator(_ESTIMATOR, workload.estimator)
        else:
            result.add_state(_LIST_MEASURE, None)
        result.add(_SPLITTER, _describe_splitter(self.splitter))
        for name, value in (self.split_params | workload.score_params).items():
            if value is not None:
                result.add(f"routed parameter {name}", value)
        for name, value in workload.fit_params.items():
            if isinstance(value, dict):  # a fit may write to it, as to LightGBM's evals_result
                result.opaque = True
                result.add_state(f"the fit parameter {name}", value)
                value = "dict"
            if value is not None:
                path, _, leaf = name.rpartition("__")
                owner = workload.estimator.get_params().get(path, workload.estimator)
                result.add_parameter(f"fit parameter {name}", owner, leaf, value)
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
        """Return a key for each choice that stays the same when other choices are added.

        The code and state of the choices are added to the `fingerprint`.
        """
        seen: Counter[str] = Counter()
        keys = []
        choices, estimator = axis.choices, self.workload.estimator
        if name == MODEL and isinstance(estimator, Several):
            # Equal models are numbered in order, so the earlier ones are needed too.
            choices = estimator.models[: 1 + axis.choices[0]]
        for choice in choices:
            own = Fingerprint(by_folder_only=True)  # stored keys must stay valid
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
        return keys[-len(axis.choices) :]

    def index_in_list(self, old: Any) -> int | None:
        """Return the place in this search's list of the one model that a stored search had."""
        estimator = self.workload.estimator

        def of_model(settings: dict[str, str]) -> dict[str, str]:
            return {label: v for label, v in settings.items() if label.startswith("estimator")}

        for index, model in enumerate(estimator.models if isinstance(estimator, Several) else []):
            alone = replace(
                self,
                workload=replace(self.workload, estimator=model, X=None, y=None),
                cv=self.splitter,
            )
            if of_model(alone.stored_settings(old)) == of_model(alone.fingerprint.settings):
                return index
        return None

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

    def changes(self, old: Any, searched: set[str]) -> Changes:
        """Return how two descriptions differ, other than in the space and what is `searched`."""
        new = self.fingerprint
        replaced = re.compile(f"{_ESTIMATOR}({'|'.join(map(re.escape, searched))})(__|\\W|$)")

        def differing(before: dict[str, str], now: dict[str, str], labels: Any) -> list[str]:
            changed = [label for label in sorted(labels) if before.get(label) != now.get(label)]
            return [label for label in changed if not (searched and replaced.search(label))]

        stored = self.stored_settings(old)
        settings = differing(stored, new.settings, stored.keys() | new.settings.keys())
        # A label that is new comes with a change to the code or the setting that leads to it.
        code = differing(old["code"], new.code, old["code"].keys() & new.code.keys())
        state = differing(old["state"], new.state, old["state"].keys() & new.state.keys())
        # A search of one model uses that model's own score, as lists did up to release 0.4.0.
        models = self.workload.estimator.models if _LIST_MEASURE in new.state else []
        had_own_scores = self.scoring is None and _LIST_MEASURE not in old["state"]
        if had_own_scores and not all(map(has_usual_score, models)):
            state.append(_LIST_MEASURE)
        if self.workload.return_train_score and not old["train"]:
            settings.append("scoring (return_train_score)")
        if old["python"] != list(sys.version_info[:2]):  # bytecode differs between versions
            code, state = [], [*state, "the version of Python"]
        certain = [label for label in settings if label not in new.of_unknown_effect]
        return Changes(certain, code, state, [label for label in settings if label not in certain])

    def stored_settings(self, old: Any) -> dict[str, str]:
        """Return a stored description's settings, as this release would have written them."""
        settings, new = dict(old["settings"]), self.fingerprint
        # Up to release 0.4.0, a library on PYTHONPATH was described as the user's own code.
        splitter = _describe_splitter(self.splitter, by_folder_only=True)
        arguments = new.arguments | {_SPLITTER: splitter}
        for label, value in new.settings.items():
            if label in arguments and settings.get(label, value) != value:
                outline = Fingerprint(by_folder_only=True).outline(label, arguments[label])
                if settings[label] == digest(outline):
                    settings[label] = value
        # Release 0.2.0 stored some arguments as state.
        for label in old["state"].keys() & new.arguments.keys():
            if old["state"][label] != digest_of_state(new.arguments[label]):
                settings[label] = old["state"][label]
            elif label in new.settings:
                settings[label] = new.settings[label]
        return settings

    def has_data_of_v1(self, stored: Mapping[str, str]) -> bool:
        """Tell whether a checkpoint in format 1 was made with this data."""
        return _digest_v1(self._data_v1) == stored.get("data")

    @property
    def _data_v1(self) -> list[Any]:
        w = self.workload
        return [w.X, w.y, w.fit_params, w.score_params, self.split_params]

    def changes_since_v1(self, stored: Mapping[str, str], alternatives: Alternatives) -> list[str]:
        """Return the parts that differ from those of a checkpoint in format 1."""
        w = self.workload
        parts = {
            "data": self._data_v1,
            _SPLITTER: self.splitter,
            "scoring": [self.scoring, bool(w.return_train_score)],
            "estimator": w.estimator,
            "search space": alternatives.axes,
        }
        return [name for name, value in parts.items() if _digest_v1(value) != stored.get(name)]


def _describe_splitter(cv: Any, by_folder_only: bool = False) -> list[Any]:
    """Return a splitter's class and attributes. Of the user's own class, only its arguments."""
    found = {name.lstrip("_"): value for name, value in getattr(cv, "__dict__", {}).items()}
    # The folds are stored, so the state of a random generator makes no difference any more.
    found = {k: v for k, v in found.items() if not hasattr(v, "permutation")}
    if is_users(type(cv), by_folder_only=by_folder_only):
        arguments = inspect.signature(type(cv).__init__).parameters
        found = {k: v for k, v in found.items() if k in arguments}
    return [type(cv), found]


def _range(axis: Axis) -> Any:
    if isinstance(axis, QuantileAxis):
        return [f"{axis.value(position):.8g}" for position in (0.0, 0.1, 0.5, 0.9, 1.0)]
    return repr(axis.declared)


def _digest_v1(value: Any) -> str | None:
    try:
        return fingerprint_v1.fingerprint(value)
    except Exception:  # release 0.1.0 would have failed too, so no stored digest can match
        return None
