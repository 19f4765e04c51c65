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


class Effort(NamedTuple):
    """A parameter that only trades time for a better model, and so is set by the clock."""

    kind: Literal["learning_rate", "trees"]
    name: str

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
    for known in models:
        adapter, reason = adapter_of(known.model), None
        if adapter and stop_early and known.model is last_step(estimator):
            reason = why_not_stoppable(estimator, workload.fit_params, validate=True)
            if reason is None:
                known.space.pop(adapter.rounds_name, None)
            if reason is None and timed and _only_the_clock_sets_the_rate(known):
                del known.space["learning_rate"]
                effort = Effort("learning_rate", f"{known.prefix}learning_rate")
        elif timed and len(models) == 1 and _is_forest_of_default_size(known):
            effort = Effort("trees", f"{known.prefix}n_estimators")
    space = {k.prefix + name: range_ for k in models for name, range_ in k.space.items()}
    first = models[0].first_settings() if len(models) == 1 else []
    return Plan(space, first, tries_as_given=True, is_default=True, effort=effort)


def _only_the_clock_sets_the_rate(known: KnownModel) -> bool:
    """Not if the user has set it, or has limited the rounds that a lower one would need."""
    adapter = adapter_of(known.model)
    is_free = adapter and not any(map(adapter.name_in_use, ("learning_rate", adapter.ROUNDS)))
    return bool(is_free) and "learning_rate" in known.space and len(known.space) > 1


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
