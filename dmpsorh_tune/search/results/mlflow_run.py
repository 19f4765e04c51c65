"""One run for a whole search under MLflow's automatic logging, as for ``RandomizedSearchCV``.

MLflow patches the ``fit`` of the estimators that it knows, and would log each fold as a model.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

# The libraries whose automatic logging would record the fits of a search.
_FLAVOURS = ("sklearn", "lightgbm", "xgboost")
# The most characters of a logged parameter, since a tracking server refuses values that are too
# long. It is a guess at what any server takes.
_MAX_TEXT = 250


@contextmanager
def one_mlflow_run(search: Any) -> Iterator[None]:
    """Log the search that runs in this block as one run, and none of its fits.

    It does nothing unless the user has turned automatic logging on.
    """
    logging = sys.modules.get("mlflow.utils.autologging_utils")
    flavours = [f for f in _FLAVOURS if logging and not logging.autologging_is_disabled(f)]
    # Logging may be disabled for now, by the user or by an outer search that is fitting this one.
    if logging is None or not flavours or logging._AUTOLOGGING_GLOBALLY_DISABLED:
        yield
        return
    mlflow = sys.modules["mlflow"]
    # Within a fit that MLflow logs, such as a pipeline's, the run is that model's.
    is_nested = logging.safety._AutologgingSessionManager.active_session() is not None
    is_exclusive = all(logging.get_autologging_config(f, "exclusive", False) for f in flavours)
    with ExitStack() as stack:
        is_logged = not (is_nested or (is_exclusive and mlflow.active_run()))
        if is_logged and not mlflow.active_run():
            with _warning_of_errors():
                stack.enter_context(mlflow.start_run())
        with logging.disable_autologging():
            yield
        if is_logged and mlflow.active_run():
            with _warning_of_errors():
                _log(mlflow, search)
                stack.close()


@contextmanager
def _warning_of_errors() -> Iterator[None]:
    """Turn any error into a warning, so that a failing tracking server cannot lose the search."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"MLflow could not log the search: {error}", UserWarning, stacklevel=2)


def _log(mlflow: Any, search: Any) -> None:
    mlflow.set_tag("estimator_name", type(search).__name__)
    if hasattr(search, "best_score_"):
        mlflow.log_metric("best_cv_score", search.best_score_)
    best = {f"best_{name}": value for name, value in getattr(search, "best_params_", {}).items()}
    params = search.get_params(deep=False) | best
    mlflow.log_params({name: str(value)[:_MAX_TEXT] for name, value in params.items()})
