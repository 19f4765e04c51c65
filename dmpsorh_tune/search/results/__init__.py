"""What a search hands back, made from its finished candidates."""

from dmpsorh_tune.search.results.table import best_index, report_failures, tabulate

__all__ = ["best_index", "report_failures", "tabulate"]
