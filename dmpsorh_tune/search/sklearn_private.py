"""Every use of scikit-learn's private names."""

import copy
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from sklearn.base import _fit_context
from sklearn.metrics._scorer import _MultimetricScorer, _PassthroughScorer, _Scorer
from sklearn.model_selection._classification_threshold import _threshold_scores_to_class_labels
from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import _warn_or_raise_about_fit_failures
from sklearn.utils import _safe_indexing
from sklearn.utils._openmp_helpers import _openmp_effective_n_threads
from sklearn.utils._param_validation import (
    Interval,
    InvalidParameterError,
    StrOptions,
    validate_parameter_constraints,
)
from sklearn.utils._response import _get_response_values
from sklearn.utils.metaestimators import _safe_split
from sklearn.utils.validation import _check_method_params, _num_samples

__all__ = ["BaseSearchCV", "Interval", "StrOptions"]

SEARCH_CONSTRAINTS: dict[str, Any] = BaseSearchCV._parameter_constraints
safe_split = _safe_split
take_rows = _safe_indexing
openmp_threads = _openmp_effective_n_threads
check_method_params = _check_method_params
labels_at = _threshold_scores_to_class_labels
n_samples: Callable[[Any], int] = _num_samples
#: Decorates ``fit``: validates the constructor's arguments and tears callbacks down.
fit_context = _fit_context(prefer_skip_nested_validation=False)


def scorer(search: BaseSearchCV) -> Any:
    """Return the one callable that scores a fit, for one metric or several."""
    return search._get_scorers()[0]


def with_estimator(search: BaseSearchCV, estimator: Any) -> Any:
    """Return a shallow copy of a search with one model in place of its list."""
    search = copy.copy(search)
    search.estimator = estimator
    return search


def scorers_by_name(scorer: Any) -> dict[str, Any]:
    """Return the parts of a scorer that was made from several metrics, or else none."""
    return dict(scorer._scorers) if isinstance(scorer, _MultimetricScorer) else {}


def uses_only_predictions(scorer: Any) -> bool:
    """Tell whether a scorer came from ``make_scorer``, and so only passes `X` on to the model."""
    parts = scorers_by_name(scorer).values() or [scorer]
    return all(type(part) is _Scorer for part in parts)


def judges_labels(scorer: Any) -> bool | None:
    """Tell whether a scorer asks for labels, and not for probabilities. None if it does not say."""
    return scorer._response_method == "predict" if type(scorer) is _Scorer else None


def response_values(wrapper: Any, model: Any, X: Any) -> Any:
    """Return the values of a model that a ``FixedThresholdClassifier`` would threshold."""
    return _get_response_values(model, X, wrapper._get_response_method(), wrapper.pos_label)[0]


def is_models_own_score(scorer: Any) -> bool:
    """Tell whether a scorer only calls the model's ``score``."""
    return isinstance(scorer, _PassthroughScorer)


def score_weight_request(model: Any) -> bool | str | None:
    """Return what a model was told by ``set_score_request(sample_weight=...)``, or None."""
    request = getattr(model, "_metadata_request", None)
    return request.score.requests.get("sample_weight") if request else None


def route_params(search: BaseSearchCV, params: dict[str, Any]) -> Any:
    """Share the arguments of ``fit`` among the estimator, the splitter and the scorer."""
    return search._get_routed_params_for_fit(params)


def check_refit_names_a_metric(search: BaseSearchCV, metrics: Sequence[str]) -> None:
    """Raise unless ``refit`` suits a search with several metrics."""
    search._check_refit_for_multimetric(metrics)


def select_best_index(refit: Any, metric: str, results: dict[str, Any]) -> int:
    """Return the row that ranks first, or the one that a callable `refit` picks."""
    return int(BaseSearchCV._select_best_index(refit, metric, results))


def report_fit_failures(errors: Sequence[str | None], error_score: float | str) -> None:
    """Warn if some fits failed and raise if all did, quoting the tracebacks."""
    _warn_or_raise_about_fit_failures([{"fit_error": error} for error in errors], error_score)


def callback_context(search: BaseSearchCV, n_tasks: int) -> Any:
    """Return the root of the tasks that callbacks follow, or None if there are no callbacks."""
    if not getattr(search, "_skl_callbacks", None):  # new in scikit-learn 1.9
        return None
    return search._init_callback_context(max_subtasks=n_tasks)


def accepts(estimator: Any, name: str, value: Any) -> bool | None:
    """Tell whether an estimator's declared constraints admit a value. None if it declares none."""
    constraints = inspect.getattr_static(estimator, "_parameter_constraints", None)
    if (
        not isinstance(constraints, dict)
        or constraints.get(name, "no_validation") == "no_validation"
    ):
        return None
    try:
        validate_parameter_constraints(constraints, {name: value}, type(estimator).__name__)
    except InvalidParameterError:
        return False
    return True
