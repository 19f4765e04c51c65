"""From the estimator and the space that a user gave to the families of a search."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sklearn.pipeline import Pipeline

from dmpsorh_tune.search.any_estimator import configured, last_step, nesting_of
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.families.early_stopping import EarlyStopping
from dmpsorh_tune.search.families.family import Family, Plan
from dmpsorh_tune.search.families.resource import LearningRate, Resource, Trees
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.mistakes import warn_if_target_is_out_of_range
from dmpsorh_tune.search.several import MODEL, PREFIX, Several, prefixed
from dmpsorh_tune.search.space import Alternatives, as_dicts
from dmpsorh_tune.search.space.defaults import KnownModel, NothingToTuneError, known_models
from dmpsorh_tune.search.training import Booster, Forest
from dmpsorh_tune.tuning.space import Categorical, Real

# Large steps make a jagged curve on few test rows, whose luckiest round then wins the search.
_RATE_ON_FEW_ROWS = Real(0.02, 0.07, log=True)


@dataclass
class _Draft:
    """A family whose alternatives are still as written. Without any, it gets a default space."""

    choice: Params
    dicts: list[Mapping[str, Any]] | None
    first: list[Params] = field(default_factory=list)
    resource: Resource = field(default_factory=Resource)


def make_plan(workload: Workload, space: Any, early_stopping: bool | str, seed: int) -> Plan:
    """Return the plan for the user's `space`, with default ones where there is none."""
    drafts = _drafts(workload, space)
    is_default = [draft.dicts is None for draft in drafts]
    stoppers = []
    for draft in drafts:
        applies = early_stopping != "auto" or draft.dicts is None or workload.is_timed
        stoppers.append(EarlyStopping(applies and early_stopping, workload))
        if draft.dicts is None:
            _add_defaults(draft, stoppers[-1], is_alone=len(drafts) == 1)
    dicts = [entries for draft in drafts for entries in draft.dicts or []]
    alternatives = Alternatives(workload.estimator, dicts, seed)
    if early_stopping is True:
        stoppers[0].check(alternatives.variants())

    families, n_before = [], 0
    for index, draft in enumerate(drafts):
        own = alternatives.subset(range(n_before, n_before := n_before + len(draft.dicts or [])))
        model = configured(workload.estimator, draft.choice)
        # A pipeline may end in a mere placeholder for the models that are searched.
        as_given = is_default[index] or (workload.is_timed and hasattr(last_step(model), "fit"))
        families.append(
            Family(
                index,
                type(nesting_of(model).model).__name__,
                draft.choice,
                own,
                is_default[index],
                as_given,
                draft.first,
                stoppers[index],
                draft.resource,
            )
        )
    return Plan(alternatives, families)


def _drafts(workload: Workload, space: Any) -> list[_Draft]:
    if isinstance(workload.estimator, Several):
        return _listed_models(workload, space)
    if space is None:
        return [_Draft({}, None)]
    warn_if_target_is_out_of_range(workload, workload.estimator, space)
    is_split = workload.is_timed and isinstance(space, list)
    return (is_split and _last_steps(workload, as_dicts(space))) or [_Draft({}, as_dicts(space))]


def _listed_models(workload: Workload, spaces: Any) -> list[_Draft]:
    models = workload.estimator.models
    if spaces is not None and not (isinstance(spaces, list) and len(spaces) == len(models)):
        raise ValueError(
            f"With a list of {len(models)} models, param_distributions must be None, or a list "
            f"with a space or None for each model, in that model's own names. Got {spaces!r}."
        )
    drafts = []
    for index, space in enumerate(spaces or [None] * len(models)):
        warn_if_target_is_out_of_range(workload, models[index], space)
        dicts = None if space is None else as_dicts(space)
        drafts.append(
            _Draft({MODEL: index}, dicts and [{MODEL: [index]} | prefixed(d) for d in dicts])
        )
    return drafts


def _last_steps(workload: Workload, dicts: list[Mapping[str, Any]]) -> list[_Draft]:
    """Return a family for each model that a pipeline's alternatives end in, if all name one."""
    estimator, drafts = workload.estimator, list[_Draft]()
    name = estimator.steps[-1][0] if isinstance(estimator, Pipeline) else None
    for entries in dicts:
        entry = entries.get(name or "")
        models = entry.choices if isinstance(entry, Categorical) else entry
        is_list = isinstance(models, list | tuple) and all(hasattr(m, "fit") for m in models)
        if not (name and models and is_list):
            return []
        for model in models:
            own = None if len(entries) == 1 else [{**entries, name: [model]}]
            same = [d for d in drafts if d.choice[name] is model and d.dicts and own]
            if same and same[0].dicts and own:
                same[0].dicts += own
            else:
                drafts.append(_Draft({name: model}, own))  # type: ignore[arg-type]
    return [_Draft({}, []), *drafts] if hasattr(last_step(estimator), "fit") else drafts


def _add_defaults(draft: _Draft, stopper: EarlyStopping, *, is_alone: bool) -> None:
    workload = stopper.workload
    model = configured(workload.estimator, draft.choice)
    try:
        models = known_models(model, workload.X, workload.y)
    except NothingToTuneError:
        if is_alone:
            raise
        models = []
    if isinstance(workload.estimator, Several):
        models = [replace(known, prefix=PREFIX + known.prefix) for known in models]
    for known in models:
        if known.model is nesting_of(model).model:
            draft.resource = _leave_to_clock(known, draft.choice, stopper)
    space = {k.prefix + name: range_ for k in models for name, range_ in k.space.items()}
    draft.dicts = [{name: [value] for name, value in draft.choice.items()} | space]
    draft.first = [draft.choice | s for s in models[0].first_settings()] if len(models) == 1 else []


def _leave_to_clock(known: KnownModel, choice: Params, stopper: EarlyStopping) -> Resource:
    """Take out of a default space what stopping finds and what the clock sets."""
    space, is_timed = known.space, stopper.workload.is_timed
    trainer = stopper.trainer(choice, validate=False)
    if is_timed and isinstance(trainer, Forest) and not trainer.name_in_use(trainer.STEPS):
        return Trees(known.prefix + trainer.STEPS)
    trainer = stopper.trainer(choice, validate=True) if stopper.mode else None
    if not isinstance(trainer, Booster):
        return Resource()
    space.pop(trainer.steps_name, None)
    # A lower rate needs more rounds, which the user may have limited.
    is_free = not any(map(trainer.name_in_use, ("learning_rate", trainer.STEPS)))
    if not (is_free and "learning_rate" in space and len(space) > 1):
        return Resource()
    if is_timed:
        del space["learning_rate"]
        return LearningRate(f"{known.prefix}learning_rate")
    if not known.is_large:
        space["learning_rate"] = _RATE_ON_FEW_ROWS
    return Resource()
