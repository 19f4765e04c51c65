"""Finding the trainer for a model, and whether the search can watch its steps."""

from collections.abc import Iterable
from typing import Any

from sklearn.compose import TransformedTargetRegressor

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.any_estimator import nesting_of
from dmpsorh_tune.search.training.boosters.catboost import CatBoost
from dmpsorh_tune.search.training.boosters.lightgbm import LightGBM
from dmpsorh_tune.search.training.boosters.sklearn import Exact, Histogram
from dmpsorh_tune.search.training.boosters.xgboost import XGBoost
from dmpsorh_tune.search.training.forest import Forest
from dmpsorh_tune.search.training.networks import MLP, Skorch
from dmpsorh_tune.search.training.trainer import Booster, Trainer

#: The trainer for each package and base class.
_TRAINERS: dict[tuple[str, str], type[Trainer]] = {
    ("lightgbm", "LGBMModel"): LightGBM,
    ("xgboost", "XGBModel"): XGBoost,
    ("catboost", "CatBoost"): CatBoost,
    ("sklearn", "BaseHistGradientBoosting"): Histogram,
    ("sklearn", "BaseGradientBoosting"): Exact,
    ("sklearn", "ForestClassifier"): Forest,
    ("sklearn", "ForestRegressor"): Forest,
    ("sklearn", "BaseMultilayerPerceptron"): MLP,
    ("skorch", "NeuralNet"): Skorch,
}
#: The packages whose ``fit`` methods are known. Imbalanced-learn has a pipeline.
_KNOWN = {"imblearn", *(package for package, _ in _TRAINERS)}


def trainer_of(model: Any) -> Trainer | None:
    """Return the trainer of a bare model, or of a subclass of one."""
    for (package, base), trainer in _TRAINERS.items():
        if base in class_names(model, package):
            return trainer(model)
    return None


def why_not_stoppable(estimator: Any, fit_params: Iterable[str], *, validate: bool) -> str | None:
    """Return why a model, bare or wrapped, cannot be stopped, if it cannot.

    It is stopped at a deadline or, if `validate`, on validation rows.
    """
    wrappers, model, _ = nesting_of(estimator)
    trainer = trainer_of(model)
    has_other_targets = any(isinstance(w, TransformedTargetRegressor) for w in wrappers)
    if trainer is None or (validate and has_other_targets and isinstance(trainer, Booster)):
        return "it is not a booster or a network of a known library, or a pipeline that ends in one"
    for part in (*wrappers, model):
        for method in trainer.FIT_METHODS:
            owner = next((kind for kind in type(part).__mro__ if method in vars(kind)), None)
            if owner and owner.__module__.partition(".")[0] not in _KNOWN:
                return f"{owner.__name__} has a {method} method of its own"
    for name in fit_params:
        if name.rpartition("__")[2] in trainer.OWN_FIT_PARAMS:
            return f"fit is given its own {name}"
    return trainer.obstacle() or (trainer.validation_obstacle() if validate else None)
