"""One run for a whole search under MLflow's automatic logging, as for ``RandomizedSearchCV``.

MLflow patches the ``fit`` of the estimators that it knows, and would log each fold as a model.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

_FLAVOURS = ("sklearn", "lightgbm", "xgboost")
_MAX_TEXT = 250


@contextmanager
def one_mlflow_run(search: Any) -> Iterator[None]:
    """Surround ``fit``. It does nothing unless the user has turned automatic logging on."""
    logging = sys.modules.get("mlflow.utils.autologging_utils")
    if logging is None or all(map(logging.autologging_is_disabled, _FLAVOURS)):
        yield
        return
    mlflow = sys.modules["mlflow"]
    # Within a fit that MLflow logs, such as a pipeline's, the run is that model's.
    is_nested = logging.safety._AutologgingSessionManager.active_session() is not None
    with nullcontext() if mlflow.active_run() else mlflow.start_run():
        with logging.disable_autologging():
            yield
        try:
            if not is_nested:
                _log(mlflow, search)
        except Exception as error:  # the search's results must not be lost to that
            warnings.warn(f"MLflow could not log the search: {error}", UserWarning, stacklevel=2)


def _log(mlflow: Any, search: Any) -> None:
    mlflow.set_tag("estimator_name", type(search).__name__)
    if hasattr(search, "best_score_"):
        mlflow.log_metric("best_cv_score", search.best_score_)
    best = {f"best_{name}": value for name, value in getattr(search, "best_params_", {}).items()}
    params = search.get_params(deep=False) | best
    mlflow.log_params({name: str(value)[:_MAX_TEXT] for name, value in params.items()})
