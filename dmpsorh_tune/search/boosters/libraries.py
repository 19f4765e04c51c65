"""Finding the adapter for a model, and whether the search can watch its rounds."""

from collections.abc import Iterable
from typing import Any

from sklearn.pipeline import Pipeline

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.any_estimator import last_step
from dmpsorh_tune.search.boosters.adapter import Adapter
from dmpsorh_tune.search.boosters.catboost import CatBoost
from dmpsorh_tune.search.boosters.lightgbm import LightGBM
from dmpsorh_tune.search.boosters.sklearn import Exact, Histogram
from dmpsorh_tune.search.boosters.xgboost import XGBoost

#: By package and base class.
_ADAPTERS: dict[tuple[str, str], type[Adapter]] = {
    ("lightgbm", "LGBMModel"): LightGBM,
    ("xgboost", "XGBModel"): XGBoost,
    ("catboost", "CatBoost"): CatBoost,
    ("sklearn", "BaseHistGradientBoosting"): Histogram,
    ("sklearn", "BaseGradientBoosting"): Exact,
}
#: The packages whose ``fit`` methods are known. Imbalanced-learn has a pipeline.
_KNOWN = {"lightgbm", "xgboost", "catboost", "sklearn", "imblearn"}


def adapter_of(model: Any) -> Adapter | None:
    """Return the adapter of a bare booster, or of a subclass of one."""
    for (package, base), adapter in _ADAPTERS.items():
        if base in class_names(model, package):
            return adapter(model)
    return None


def why_not_stoppable(estimator: Any, fit_params: Iterable[str], *, validate: bool) -> str | None:
    """Return why a booster, bare or at the end of a pipeline, cannot be stopped, if it cannot.

    It is stopped at a deadline or, if `validate`, on validation rows.
    """
    if (adapter := adapter_of(last_step(estimator))) is None:
        return "it is not a booster of a known library, or a pipeline that ends in one"
    step = estimator
    while True:
        fitter = next(kind for kind in type(step).__mro__ if "fit" in vars(kind))
        if fitter.__module__.partition(".")[0] not in _KNOWN:
            return f"{fitter.__name__} has a fit method of its own"
        if not isinstance(step, Pipeline):
            break
        step = step.steps[-1][1]
    for name in fit_params:
        if name.rpartition("__")[2] in adapter.OWN_FIT_PARAMS:
            return f"fit is given its own {name}"
    return adapter.obstacle() or (adapter.validation_obstacle() if validate else None)
