"""The methods by which a search predicts: with its ensemble, or else with its best estimator."""

import copy
from functools import cached_property
from typing import Any

from sklearn.exceptions import NotFittedError
from sklearn.utils.metaestimators import available_if

from dmpsorh_tune.search.ensemble.estimator import Ensemble
from dmpsorh_tune.search.several import is_list
from dmpsorh_tune.search.sklearn_private import BaseSearchCV, with_estimator


def _as_base(search: Any) -> Any:
    """Return the search as scikit-learn's base class, with any ensemble as its best estimator."""
    ensemble = getattr(search, "ensemble_", None)
    members = [] if ensemble is None else ensemble.estimators_
    if len(members) > 1 or (members and members[0] is not search.best_estimator_):
        search = copy.copy(search)
        search.best_estimator_ = ensemble
    elif is_list(search.estimator) and not hasattr(search, "best_estimator_"):
        # Until it is fitted, the search has the methods that all its models have.
        search = with_estimator(search, Ensemble(search.estimator, []))
    return super(EnsemblePredictions, search)


def _delegate(name: str) -> Any:
    """Return a method that exists only where the model has a method of this name."""

    def method(self: Any, X: Any) -> Any:
        return getattr(_as_base(self), name)(X)

    method.__name__ = method.__qualname__ = name
    method.__doc__ = f"Call ``{name}`` of any ``ensemble_``, or else of ``best_estimator_``."
    return available_if(lambda self: getattr(_as_base(self), name))(method)


class EnsemblePredictions(BaseSearchCV):  # type: ignore[misc]
    """A search whose predictions come from ``ensemble_`` if there is one."""

    predict = _delegate("predict")
    predict_proba = _delegate("predict_proba")
    predict_log_proba = _delegate("predict_log_proba")
    decision_function = _delegate("decision_function")

    @cached_property
    def best_estimator_(self) -> Any:
        """The refitted winner. `fit` stores it on the instance, which hides this property.

        Every method that needs a model reads it, so all of them raise the same error without one.
        ``NotFittedError`` is an ``AttributeError``, so ``hasattr`` still works.
        """
        best = "clone(search.estimator).set_params(**search.best_params_)"
        if isinstance(self.estimator, list | tuple | Ensemble):  # `_as_base` wraps a list
            best = (
                "clone(search.estimator[search.best_params_['model']]).set_params(**{"
                "k.removeprefix('model__'): v for k, v in search.best_params_.items() "
                "if k != 'model'})"
            )
        raise NotFittedError(
            "This search has no model yet: it is unfitted, was interrupted or has refit=False. If "
            f"it has best_params_, fit that setting with {best}.fit(X, y)."
        )

    def score(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Score ``ensemble_`` if there is one, else ``best_estimator_``, by the search's metric."""
        return _as_base(self).score(X, y, **params)
