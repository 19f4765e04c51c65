"""The libraries' own parameters that change how a model runs, and not what it learns."""

import inspect
from typing import Any

#: Scikit-learn's glossary fixes what these mean for every estimator.
STANDARD = frozenset({"n_jobs", "verbose"})
_BY_PACKAGE = {
    "sklearn": "memory cache_size",
    "lightgbm": "num_threads num_thread nthread nthreads verbosity silent device device_type",
    "xgboost": "nthread verbosity silent device",
    "catboost": (
        "thread_count silent logging_level metric_period train_dir allow_writing_files "
        "used_ram_limit snapshot_file log_cout log_cerr plot plot_file"
    ),
}


def declaring_library(estimator: Any, name: str) -> str | None:
    """Return the listed library that declares a parameter, or None if it is anyone else's."""
    for kind in type(estimator).__mro__[:-1]:
        package = kind.__module__.partition(".")[0]
        if package in _BY_PACKAGE and "__init__" in vars(kind):
            declared = inspect.signature(vars(kind)["__init__"]).parameters
            if name in declared or (kind is type(estimator) and package != "sklearn"):
                return package
    return None


def is_harmless(estimator: Any, name: str) -> bool:
    """Tell whether a parameter of an estimator, or of its ``fit``, is known to be harmless."""
    library = declaring_library(estimator, name)
    return name in STANDARD or (library is not None and name in _BY_PACKAGE[library].split())
