"""From the estimator and the space that a user gave to the families of a search."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sklearn.pipeline import Pipeline

from dmpsorh_tune.search.any_estimator import configured, last_step, nesting_of
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.families.early_stopping import EarlyStopping
from dmpsorh_tune.search.families.family import Family, Lineup
from dmpsorh_tune.search.families.resource import LearningRate, Resource, Trees
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.mistakes import warn_if_target_is_out_of_range
from dmpsorh_tune.search.several import MODEL, PREFIX, Several, prefixed
from dmpsorh_tune.search.space import Alternatives, as_dicts
from dmpsorh_tune.search.space.defaults import KnownModel, NothingToTuneError, known_models
from dmpsorh_tune.search.training import Booster, Forest
from dmpsorh_tune.tuning.space import Categorical, Real

# The learning rates of a booster that stops early on a small table, in a search without a time
# budget. Higher rates make the score jump from round to round on few test rows, and the luckiest
# round then wins the search. The ends of the range are guesses.
_RATE_ON_FEW_ROWS = Real(0.02, 0.07, log=True)


@dataclass
class _Draft:
    """A `Family` in the making, whose space is still a list of `dicts` as a user writes them."""

    choice: Params
    dicts: list[Mapping[str, Any]]
    is_default: bool = False
    first: list[Params] = field(default_factory=list)
    resource: Resource = field(default_factory=Resource)


def make_lineup(workload: Workload, space: Any, early_stopping: bool | str, seed: int) -> Lineup:
    """Return the lineup for the user's `space`, with default ones where there is none."""
    drafts = _drafts(workload, space)
    stoppers = []
    for draft in drafts:
        # "auto" leaves the user's own space alone, unless there is a time budget.
        applies = early_stopping != "auto" or draft.is_default or workload.is_timed
        stoppers.append(EarlyStopping(applies and early_stopping, workload))
        if draft.is_default:
            _add_defaults(draft, stoppers[-1], is_alone=len(drafts) == 1)
    dicts = [entries for draft in drafts for entries in draft.dicts]
    alternatives = Alternatives(workload.estimator, dicts, seed)
    if early_stopping is True:
        stoppers[0].check(alternatives.variants())

    families, start = [], 0
    for index, draft in enumerate(drafts):
        own = alternatives.subset(range(start, end := start + len(draft.dicts)))
        start = end
        model = configured(workload.estimator, draft.choice)
        # A pipeline may end in a mere placeholder for the models that are searched.
        as_given = draft.is_default or (workload.is_timed and hasattr(last_step(model), "fit"))
        families.append(
            Family(
                index,
                type(nesting_of(model).model).__name__,
                draft.choice,
                own,
                draft.is_default,
                as_given,
                draft.first,
                stoppers[index],
                draft.resource,
            )
        )
    return Lineup(alternatives, families)


def _drafts(workload: Workload, space: Any) -> list[_Draft]:
    """Return a draft for each model that is to be searched."""
    estimator = workload.estimator
    if isinstance(estimator, Several):
        return _listed_models(workload, space)
    if space is None:
        return [_Draft({}, [], is_default=True)]
    warn_if_target_is_out_of_range(workload, estimator, space)
    dicts = as_dicts(space)
    may_split = workload.is_timed and isinstance(space, list) and isinstance(estimator, Pipeline)
    return (may_split and _last_steps(estimator, dicts)) or [_Draft({}, dicts)]


def _listed_models(workload: Workload, spaces: Any) -> list[_Draft]:
    """Return a draft for each model of the list that the user gave as the estimator."""
    models = workload.estimator.models
    if spaces is not None and not (isinstance(spaces, list) and len(spaces) == len(models)):
        raise ValueError(
            f"With a list of {len(models)} models, param_distributions must be None, or a list "
            f"with a space or None for each model, in that model's own names. Got {spaces!r}."
        )
    drafts = []
    for index, space in enumerate(spaces or [None] * len(models)):
        warn_if_target_is_out_of_range(workload, models[index], space)
        dicts = [] if space is None else as_dicts(space)
        dicts = [{MODEL: [index]} | prefixed(entries) for entries in dicts]
        drafts.append(_Draft({MODEL: index}, dicts, is_default=not dicts))
    return drafts


def _last_steps(pipeline: Pipeline, dicts: list[Mapping[str, Any]]) -> list[_Draft]:
    """Return a draft for each model that the `dicts` choose as a pipeline's last step.

    Returns an empty list unless every dict makes such a choice.
    """
    name, drafts = pipeline.steps[-1][0], list[_Draft]()
    for entries in dicts:
        entry = entries.get(name)
        models = entry.choices if isinstance(entry, Categorical) else entry
        if not (isinstance(models, list | tuple) and models):
            return []
        for model in models:
            if not hasattr(model, "fit"):
                return []
            own = {**entries, name: [model]}
            earlier = [d for d in drafts if d.choice[name] is model and d.dicts]
            if len(entries) == 1:  # the dict names models, and no parameter to search
                drafts.append(_Draft({name: model}, [], is_default=True))
            elif earlier:
                earlier[0].dicts.append(own)
            else:
                drafts.append(_Draft({name: model}, [own]))
    # The pipeline's own last step is tried too, as a family with nothing to search.
    return [_Draft({}, []), *drafts] if hasattr(last_step(pipeline), "fit") else drafts


def _add_defaults(draft: _Draft, stopper: EarlyStopping, *, is_alone: bool) -> None:
    """Give a draft its default space. A model without one is an error only if it `is_alone`."""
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
            draft.resource = _set_aside_resource(known, draft.choice, stopper)
    space = {k.prefix + name: range_ for k in models for name, range_ in k.space.items()}
    draft.dicts = [{name: [value] for name, value in draft.choice.items()} | space]
    draft.first = [draft.choice | s for s in models[0].first_settings()] if len(models) == 1 else []


def _set_aside_resource(known: KnownModel, choice: Params, stopper: EarlyStopping) -> Resource:
    """Return a model's resource, and change its default space to suit.

    Early stopping finds a booster's rounds, so they leave the space. Under a time budget the search
    itself sets a booster's learning rate and a forest's number of trees.
    """
    space, is_timed = known.space, stopper.workload.is_timed
    trainer = stopper.trainer(choice, validate=False)
    if is_timed and isinstance(trainer, Forest) and not trainer.name_in_use(trainer.STEPS):
        return Trees(known.prefix + trainer.STEPS)
    trainer = stopper.trainer(choice, validate=True) if stopper.mode else None
    if not isinstance(trainer, Booster):
        return Resource()
    space.pop(trainer.steps_name, None)
    # A lower rate needs more rounds, which the user may have limited.
    may_set_rate = not any(map(trainer.name_in_use, ("learning_rate", trainer.STEPS)))
    if may_set_rate and "learning_rate" in space and len(space) > 1:
        if is_timed:
            del space["learning_rate"]
            return LearningRate(f"{known.prefix}learning_rate")
        if not known.is_large:
            space["learning_rate"] = _RATE_ON_FEW_ROWS
    return Resource()
