"""What one search tries: its space, its first candidates, and what it sets itself."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sklearn.svm import SVR, LinearSVR, NuSVR

from dmpsorh_tune.search.any_estimator import is_default, last_step
from dmpsorh_tune.search.boosters import adapter_of, why_not_stoppable
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.space.defaults import KnownModel, known_models
from dmpsorh_tune.tuning.space import Integer, Real

# The plain ranges of a support vector regressor miss a target whose spread is outside these.
_SPREADS = (0.02, 50.0)
# Large steps make a jagged curve on few test rows, whose luckiest round then wins the search.
_RATE_ON_FEW_ROWS = Real(0.02, 0.07, log=True)


class Effort(NamedTuple):
    """A parameter that only trades time for a better model, and so is set by the clock."""

    kind: Literal["learning_rate", "trees"]
    name: str
    #: The name of the model's seed, if more of the work needs another.
    seed_name: str | None = None

    @property
    def range(self) -> Real | Integer:
        """The values that it may take."""
        return Integer(8, 500, log=True) if self.kind == "trees" else Real(0.015, 0.28, log=True)


@dataclass(frozen=True)
class Plan:
    """`space` is in any form that ``param_distributions`` takes."""

    space: Any
    #: Settings to try after the user's own, and after the model as given if that is tried.
    first: list[Params] = field(default_factory=list)
    tries_as_given: bool = False
    is_default: bool = False
    effort: Effort | None = None


def make_plan(workload: Workload, space: Any, *, stop_early: bool, timed: bool) -> Plan:
    """Return the plan for the user's `space`, or without one the default plan."""
    estimator = workload.estimator
    if space is not None:
        _warn_if_target_is_out_of_range(workload, space)
        # A pipeline may end in a mere placeholder for the models that are searched.
        return Plan(space, tries_as_given=timed and hasattr(last_step(estimator), "fit"))
    models, effort = known_models(estimator, workload.X, workload.y), None
    stops = stop_early and why_not_stoppable(estimator, workload.fit_params, validate=True) is None
    for known in models:
        if stops and known.model is last_step(estimator):
            effort = _leave_rounds_to_stopping(known, timed=timed)
        elif timed and len(models) == 1 and _is_forest_of_default_size(known):
            effort = Effort("trees", f"{known.prefix}n_estimators", _seed_name(known))
    space = {k.prefix + name: range_ for k in models for name, range_ in k.space.items()}
    first = models[0].first_settings() if len(models) == 1 else []
    return Plan(space, first, tries_as_given=True, is_default=True, effort=effort)


def _leave_rounds_to_stopping(known: KnownModel, *, timed: bool) -> Effort | None:
    """Change the space of a booster that finds its rounds. Return any rate that the clock sets."""
    adapter, space = adapter_of(known.model), known.space
    assert adapter, "only a booster can stop"
    space.pop(adapter.rounds_name, None)
    # A lower rate needs more rounds, which the user may have limited.
    is_free = not any(map(adapter.name_in_use, ("learning_rate", adapter.ROUNDS)))
    if not (is_free and "learning_rate" in space and len(space) > 1):
        return None
    if timed:
        del space["learning_rate"]
        return Effort("learning_rate", f"{known.prefix}learning_rate", _seed_name(known))
    if not known.is_large:
        space["learning_rate"] = _RATE_ON_FEW_ROWS
    return None


def _seed_name(known: KnownModel) -> str | None:
    has_seed = "random_state" in known.model.get_params(deep=False)
    return f"{known.prefix}random_state" if has_seed else None


def _is_forest_of_default_size(known: KnownModel) -> bool:
    is_forest = known.family in ("RandomForestClassifier", "RandomForestRegressor")
    n_trees = getattr(known.model, "n_estimators", None)
    return is_forest and is_default(known.model, "n_estimators", n_trees)


def _warn_if_target_is_out_of_range(workload: Workload, space: Any) -> None:
    """``default_space(model)`` has not seen the target, on whose unit these models depend."""
    parts = [workload.estimator, *workload.estimator.get_params().values()]
    if not isinstance(space, dict) or not any(
        isinstance(p, SVR | NuSVR | LinearSVR) for p in parts
    ):
        return
    try:
        plain = known_models(workload.estimator)
    except ValueError:
        return
    for index, known in enumerate(plain):
        given = space.get(f"{known.prefix}C")
        if isinstance(given, type(known.space.get("C"))) and given and given == known.space["C"]:
            table = known_models(workload.estimator, workload.X, workload.y)[index].table
            if table and not _SPREADS[0] < table.target_spread < _SPREADS[1]:
                warnings.warn(
                    f"The range of {known.prefix}C suits a target with a spread of about 1, and "
                    f"this one's is {table.target_spread:.3g}. Leave param_distributions out, or "
                    "give default_space X and y too.",
                    UserWarning,
                    stacklevel=2,
                )
