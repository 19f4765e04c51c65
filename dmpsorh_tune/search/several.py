"""A list of models, of which a setting chooses one by its index."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

#: The key of a setting that holds the model's index in the list.
MODEL = "model"
#: What comes before each of the model's own parameter names in a setting.
PREFIX = "model__"


class Several(BaseEstimator):  # type: ignore[misc]
    """Stands for the list wherever a search needs one estimator. It is never fitted."""

    def __init__(self, models: Sequence[Any]) -> None:
        self.models = models

    def __sklearn_tags__(self) -> Any:
        first, *others = map(get_tags, self.models)
        tags = deepcopy(first)
        tags.input_tags.sparse &= all(other.input_tags.sparse for other in others)
        return tags


def is_list(estimator: Any) -> bool:
    """Tell whether the argument ``estimator`` names several models."""
    return isinstance(estimator, list | tuple)


def check_models(models: Sequence[Any]) -> None:
    """Raise unless the models can be compared with each other."""
    if len(models) == 0:
        raise ValueError("estimator is an empty list. Give a model, or a list of at least one.")
    for index, model in enumerate(models):
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "get_params")):
            raise TypeError(
                f"estimator[{index}] is {model!r}, which is not a model. "
                "Give a list of models or pipelines, such as [LogisticRegression(), SVC()]."
            )
    tags = [get_tags(model) for model in models]
    kinds = [own.estimator_type for own in tags]
    if set(kinds) not in ({"classifier"}, {"regressor"}):
        raise ValueError(
            "The models of one search must be all classifiers or all regressors, and these are "
            f"{kinds}. Search each kind by itself."
        )
    if len({own.input_tags.pairwise for own in tags}) > 1:
        raise ValueError(
            "Some of the models take a precomputed kernel as X, and others do not. "
            "Search each kind by itself."
        )


def prefixed(params: Mapping[str, Any], prefix: str = PREFIX) -> dict[str, Any]:
    """Return the parameters with `prefix` before each name."""
    return {f"{prefix}{name}": value for name, value in params.items()}


def own_names(params: Mapping[str, Any]) -> dict[str, Any]:
    """Return a list's setting as the chosen model takes it: without the index or the prefix."""
    return {name.removeprefix(PREFIX): value for name, value in params.items() if name != MODEL}


def fit_params_for(model: Any, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return what one model gets of the arguments of ``fit``, without metadata routing.

    A plain name such as ``sample_weight`` goes to every model, and in a pipeline to the last step.
    A name such as ``step__weight`` goes only to pipelines that have that step.
    """
    steps = dict(model.steps) if isinstance(model, Pipeline) else {}
    own = {name: value for name, value in params.items() if name.partition("__")[0] in steps}
    plain = {name: value for name, value in params.items() if "__" not in name}
    if not steps:
        return plain
    name, last = model.steps[-1]
    return prefixed(fit_params_for(last, plain), f"{name}__") | own
