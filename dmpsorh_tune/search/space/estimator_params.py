"""Asking an estimator which parameters it has, and which of them take fractions."""

import difflib
import itertools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dmpsorh_tune.search.any_estimator import configured, constructor_parameters
from dmpsorh_tune.search.sklearn_private import accepts
from dmpsorh_tune.search.training import names_of

# The most combinations of pipeline steps under which a name is checked. A guess, to bound the time.
_MAX_VARIANTS = 100


class Parameters:
    """The parameters of an estimator whose steps may be replaced by `choices`."""

    def __init__(
        self, estimator: Any, choices: Mapping[str, Sequence[Any]], searched: Sequence[str]
    ) -> None:
        self._estimator, self._choices, self._searched = estimator, choices, searched
        self._own: dict[str, Any] = estimator.get_params()
        # Parameters such as a pipeline's "steps", whose value decides what the other names mean.
        self._step_lists = [name for name, values in choices.items() if _is_steps(values[0])]

    def current(self, name: str) -> list[Any]:
        """Return a list of the estimator's own value, or an empty one if a choice replaces it."""
        return [self._own[name]] if name in self._own and not self._deciding(name) else []

    def check(self, name: str, value: Any) -> None:
        """Raise if ``set_params`` rejects `name` under any choice of steps."""
        for steps, model, params in self._variants(name):
            if name in params:
                continue
            try:  # LightGBM and XGBoost accept names that they do not list
                configured(model, {name: value})
            except (AttributeError, TypeError, ValueError) as error:
                raise ValueError(_unknown_name(name, model, steps, list(params))) from error
        for owner, leaf in self._owners(name):
            prefix = name.removesuffix(leaf)
            searched = [n.removeprefix(prefix) for n in self._searched if n.startswith(prefix)]
            if why := _why_ignored(name, owner, leaf) or _why_overridden(
                name, owner, leaf, searched
            ):
                warnings.warn(f"Parameter {name!r}: {why}", UserWarning, stacklevel=2)

    def reads_as_number(self, name: str, text: str) -> bool:
        """Tell whether a parameter wants the number that `text` spells, and not the text."""
        answers = {_wants_number(*owner, text) for owner in self._owners(name)}
        return answers == {True}

    def takes(self, name: str, value: Any) -> bool:
        """Tell whether a parameter is known to admit a value."""
        return any(accepts(*owner, value) for owner in self._owners(name))

    def takes_fractions(self, name: str, low: float, high: float) -> bool | None:
        """Tell whether a parameter takes fractions from `low` to `high`. None if nothing says."""
        answers = {_takes_fractions(*owner, low, high) for owner in self._owners(name)}
        return False if False in answers else True if True in answers else None

    def rejects(self, name: str, values: Sequence[Any]) -> bool:
        """Tell whether a parameter is known to admit none of `values`."""
        answers = {accepts(*owner, value) for owner in self._owners(name) for value in values}
        return answers == {False}

    def _deciding(self, name: str) -> list[str]:
        """Return the searched parameters that choose the object to which `name` belongs."""
        parents = (name[: match.start()] for match in re.finditer("__", name))
        lists = [other for other in self._step_lists if other != name]
        return lists + [parent for parent in parents if parent in self._choices]

    def _variants(self, name: str) -> Iterator[tuple[dict[str, Any], Any, dict[str, Any]]]:
        """Yield each choice of the steps above `name`, the model then, and its parameters."""
        deciding = self._deciding(name)
        if not deciding:
            yield {}, self._estimator, self._own
            return
        combinations = itertools.product(*(self._choices[step] for step in deciding))
        for values in itertools.islice(combinations, _MAX_VARIANTS):
            steps = dict(zip(deciding, values, strict=True))
            model = configured(self._estimator, steps)
            yield steps, model, model.get_params()

    def _owners(self, name: str) -> Iterator[tuple[Any, str]]:
        """Yield each object that `name` may belong to, and the last part of the name."""
        path, _, leaf = name.rpartition("__")
        for _, model, params in self._variants(name):
            yield params.get(path) if path else model, leaf


def why_unknown(model: Any, name: str, value: Any) -> str | None:
    """Return why a model has no use for a parameter's name, if it has none."""
    params = model.get_params()
    try:
        configured(model, {name: value})
    except (AttributeError, TypeError, ValueError):
        return _unknown_name(name, model, {}, list(params))
    path, _, leaf = name.rpartition("__")
    owner = params.get(path) if path else model
    return None if name in params else _why_ignored(name, owner, leaf)


def _is_steps(value: Any) -> bool:
    pairs = [item for item in value if isinstance(item, tuple)] if isinstance(value, list) else []
    return any(hasattr(part, "get_params") for pair in pairs for part in pair)


def _why_ignored(name: str, owner: Any, leaf: str) -> str | None:
    """Return a message if a booster does not know a name. It would accept it and ignore it."""
    known = booster.known_names(owner) if (booster := names_of(owner)) else None
    if booster and known and leaf not in known:
        nearest = difflib.get_close_matches(leaf.lower(), sorted(known), n=1)
        mend = f" Did you mean {name.removesuffix(leaf) + nearest[0]!r}?" if nearest else ""
        return f"{booster.package} knows no such name, so it has no effect.{mend}"
    return None


def _why_overridden(name: str, owner: Any, leaf: str, searched: Sequence[str]) -> str | None:
    """Return a message if an alias overrides a booster's parameter, or a setting turns it off."""
    if (names := names_of(owner)) is None:
        return None
    given = {key: value for key, value in owner.get_params().items() if value is not None}
    prefix, is_lightgbm = name.removesuffix(leaf), names.package == "lightgbm"
    aliases = names.aliases(leaf)
    rivals = [alias for alias in aliases if alias != leaf and (alias in given or alias in searched)]
    if is_lightgbm:  # a main name overrides its aliases, and n_estimators overrides nothing
        rivals = (
            [] if leaf == aliases[0] else [alias for alias in rivals if alias != "n_estimators"]
        )
    frequencies = names.aliases("subsample_freq")
    bags = any(given.get(alias) or alias in searched for alias in frequencies)
    if rivals:
        return (
            f"it is another name for {rivals[0]!r}, whose value may override it. "
            f"Search only {prefix + rivals[0]!r}."
        )
    if is_lightgbm and aliases[0].endswith("bagging_fraction") and not bags:
        return "it has no effect while subsample_freq is 0. Set subsample_freq=1 on the model."
    return None


def _wants_number(owner: Any, name: str, text: str) -> bool:
    if (takes_text := accepts(owner, name, text)) is not None:
        return not takes_text
    if isinstance(getattr(owner, name, None), str):
        return False
    # YAML leaves only exponents as text. Other text was put in quotes, perhaps on purpose.
    return "e" in text.lower() or names_of(owner) is not None


def _takes_fractions(owner: Any, name: str, low: float, high: float) -> bool | None:
    if (booster := names_of(owner)) and (known := booster.takes_fractions(name)) is not None:
        return known
    answers = [accepts(owner, name, value) for value in (low + 0.5, high - 0.5)]
    if None not in answers:
        if all(answers):
            return True
        # The range may overshoot what is allowed, as in l1_ratio: (0, 2).
        return any(answers) and not any(accepts(owner, name, n) for n in (int(high), int(low) + 2))
    # Other libraries declare no constraints, but their constructors have types or defaults.
    if (parameter := constructor_parameters(owner).get(name)) is None:
        return None
    if types := set(re.findall(r"\b(int|float)\b", str(parameter.annotation))):
        return types == {"float"}
    # A default of 1 may stand for 1.0, so only a float says anything.
    return True if isinstance(parameter.default, float) else None


def _unknown_name(name: str, model: Any, steps: dict[str, Any], known: list[str]) -> str:
    prefixed = [other for other in known if other.endswith(f"__{name}")]
    by_case = [other for other in known if other.lower() == name.lower()]
    nearest = prefixed or by_case or difflib.get_close_matches(name, known, n=1)
    mend = f"Did you mean {nearest[0]!r}?" if nearest else f"Its parameters are {sorted(known)}."
    if steps:
        return (
            f"{type(model).__name__} has no such parameter with the steps {steps}. {mend} "
            "If it belongs to another choice of step, give each choice its own dict in a list."
        )
    return f"{type(model).__name__} has no such parameter. {mend}"
