"""A search that is given a time in place of a number of candidates, and ends within it."""

from dmpsorh_tune.search.budget.clock import Clock, read_budget
from dmpsorh_tune.search.budget.search import TimedSearch

__all__ = ["Clock", "TimedSearch", "read_budget"]
