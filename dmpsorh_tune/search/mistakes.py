"""Calls that would run, or fail obscurely, and not do what their author meant."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

from sklearn.base import clone
from sklearn.linear_model import QuantileRegressor
from sklearn.svm import SVR, LinearSVR, NuSVR

from dmpsorh_tune.search.any_estimator import configured, nesting_of
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.metrics import has_usual_score
from dmpsorh_tune.search.space.defaults import NothingToTuneError, known_models
from dmpsorh_tune.search.training import trainer_of

OWN_VALIDATION_SET = (
    "To score on a validation set of your own, put its rows into X and y, and pass "
    "cv=[(train_indices, validation_indices)]"
)
# The plain ranges of a support vector regressor miss a target whose spread is outside these. They
# are guesses.
_SPREADS = (0.02, 50.0)


def clone_or_explain(estimator: Any) -> Any:
    """Clone a model or a list of them. If a CatBoost model prevents that, say what to change."""
    try:
        return clone(estimator)
    except RuntimeError as error:
        if "Cannot clone object CatBoost" not in str(error):
            raise
        raise ValueError(
            f"{error}. CatBoost copies any list, array or dict among its parameters, which "
            "scikit-learn's clone forbids. Give that parameter as a tuple, such as "
            "cat_features=('city',) or class_weights=(1, 5)."
        ) from None


def refuse_share_as_cv(cv: Any) -> None:
    """Raise if ``cv`` is a fraction, which was probably meant as the share of rows to hold out."""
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
        if has_usual_score(model) and _predicts_quantile(model):
            warnings.warn(
                f"{type(model).__name__} predicts a quantile, and without scoring it is tuned "
                "on R², which pulls it toward the mean. Pass scoring=make_scorer("
                "mean_pinball_loss, alpha=the_quantile, greater_is_better=False).",
                UserWarning,
                stacklevel=2,
            )
            return


def warn_if_target_is_out_of_range(workload: Workload, estimator: Any, space: Any) -> None:
    """Warn if a support vector regressor has a default space that was made without the target."""
    parts = [estimator, *estimator.get_params().values()]
    if not isinstance(space, dict) or not any(
        isinstance(p, SVR | NuSVR | LinearSVR) for p in parts
    ):
        return
    try:
        plain = known_models(estimator)
    except NothingToTuneError:
        return
    for index, known in enumerate(plain):
        given = space.get(f"{known.prefix}C")
        if isinstance(given, type(known.space.get("C"))) and given and given == known.space["C"]:
            table = known_models(estimator, workload.X, workload.y)[index].table
            if table and not _SPREADS[0] < table.target_spread < _SPREADS[1]:
                warnings.warn(
                    f"The range of {known.prefix}C suits a target with a spread of about 1, and "
                    f"this one's is {table.target_spread:.3g}. Leave param_distributions out, or "
                    "give default_space X and y too.",
                    UserWarning,
                    stacklevel=2,
                )


def _takes(model: Any, name: str) -> bool:
    """Tell whether a model's ``fit`` takes a keyword.

    ``**kwargs`` does not count for the boosters and networks that we know, which only pass it on.
    """
    parameters = inspect.signature(model.fit).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return name in parameters or (takes_any and trainer_of(model) is None)


def _predicts_quantile(model: Any) -> bool:
    params = model.get_params(deep=False)
    losses = str([params.get(name) for name in ("loss", "objective", "loss_function")]).lower()
    return isinstance(model, QuantileRegressor) or "quantile" in losses or "expectile" in losses
