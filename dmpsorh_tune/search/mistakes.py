"""Calls that would run, or fail obscurely, and not do what their author meant."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.any_estimator import configured, nesting_of
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training import trainer_of

OWN_VALIDATION_SET = (
    "To score on a validation set of your own, put its rows into X and y, and pass "
    "cv=[(train_indices, validation_indices)]"
)
#: By package, the parameters that name a model's loss, and how its quantile losses begin.
_QUANTILE_LOSSES = {
    "sklearn": (("loss",), ("quantile",)),
    "lightgbm": (("objective",), ("quantile",)),
    "xgboost": (("objective",), ("reg:quantileerror", "reg:expectileerror")),
    "catboost": (("loss_function", "objective"), ("quantile", "multiquantile", "expectile")),
}


def refuse_share_as_cv(cv: Any) -> None:
    """Raise if ``cv`` is the share of the rows to hold out."""
    if isinstance(cv, float):
        raise ValueError(
            f"cv={cv} is not a number of folds or a splitter. To hold out a share of the rows, "
            f"pass cv=ShuffleSplit(1, test_size={cv if 0 < cv < 1 else 0.2}). {OWN_VALIDATION_SET}."
        )


def refuse_own_validation_rows(estimator: Any, examples: Sequence[Params], names: Any) -> None:
    """Raise if ``fit`` is given validation rows that the model does not take."""
    for name in {"X_val", "X_valid", "validation_data"}.intersection(names):
        models = [configured(estimator, params) for params in examples]
        models = [nesting_of(model).model for model in models]
        if not all(_takes(model, name) for model in models):
            raise ValueError(f"The model's fit takes no {name}. {OWN_VALIDATION_SET}.")


def warn_if_score_is_not_the_loss(estimator: Any, examples: Sequence[Params]) -> None:
    """Warn if a quantile model is to be tuned on its own ``score``, which rewards the mean."""
    for params in examples:
        model = nesting_of(configured(estimator, params)).model
        if _predicts_quantile(model):
            warnings.warn(
                f"{type(model).__name__} predicts a quantile, and without scoring it is tuned "
                "on R², "
                "which pulls it toward the mean. Pass scoring=make_scorer(mean_pinball_loss, "
                "alpha=the_quantile, greater_is_better=False).",
                UserWarning,
                stacklevel=2,
            )
            return


def _takes(model: Any, name: str) -> bool:
    """A ``fit`` of the user's own may take any keyword. One of the libraries would pass it on."""
    parameters = inspect.signature(model.fit).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return name in parameters or (takes_any and trainer_of(model) is None)


def _predicts_quantile(model: Any) -> bool:
    if "QuantileRegressor" in class_names(model, "sklearn"):
        return True
    return any(
        str(model.get_params(deep=False).get(name)).lower().startswith(beginnings)
        for package, (names, beginnings) in _QUANTILE_LOSSES.items()
        if class_names(model, package)
        for name in names
    )
