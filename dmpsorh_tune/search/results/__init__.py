"""What a search hands back, made from its finished candidates."""

from dmpsorh_tune.search.results.facts import check_facts, ensemble_facts, refit_facts, search_facts
from dmpsorh_tune.search.results.mlflow_run import one_mlflow_run
from dmpsorh_tune.search.results.summary import searched_spaces, summarise
from dmpsorh_tune.search.results.table import (
    best_index,
    report_failures,
    resources,
    set_params,
    tabulate,
)

__all__ = [
    "best_index",
    "check_facts",
    "ensemble_facts",
    "one_mlflow_run",
    "refit_facts",
    "report_failures",
    "resources",
    "search_facts",
    "searched_spaces",
    "set_params",
    "summarise",
    "tabulate",
]
