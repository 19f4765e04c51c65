"""What a search hands back, made from its finished candidates."""

from dmpsorh_tune.search.results.mlflow_run import one_mlflow_run
from dmpsorh_tune.search.results.summary import facts_of, summarise
from dmpsorh_tune.search.results.table import (
    best_index,
    report_failures,
    resources,
    set_param,
    tabulate,
)

__all__ = [
    "best_index",
    "facts_of",
    "one_mlflow_run",
    "report_failures",
    "resources",
    "set_param",
    "summarise",
    "tabulate",
]
