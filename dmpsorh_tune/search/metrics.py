"""The names of a search's metrics, and which of them it follows."""

from typing import Any

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.sklearn_private import check_refit_names_a_metric


class Metrics:
    """Learns the names from the first scores, as a callable scorer may return a dict."""

    def __init__(self, search: Any) -> None:
        self._search = search
        self.names = ["score"]
        self.several = False
        #: The metric that ``refit`` names, or that was chosen because the first has no values.
        self.named: str | None = search.refit if isinstance(search.refit, str) else None

    @property
    def followed(self) -> str:
        """The `named` metric, or else the first."""
        return self.named if self.named in self.names else self.names[0]

    @property
    def followable(self) -> list[str]:
        """The metrics that the search is free to follow."""
        return [self.followed] if isinstance(self._search.refit, str) else self.names

    def follow(self, metric: str) -> None:
        """Follow another of the `followable` metrics."""
        self.named = metric

    def notice(self, fit: Fit) -> None:
        """Look at one fit's scores."""
        if isinstance(fit.test, dict) and not self.several:
            check_refit_names_a_metric(self._search, list(fit.test))
            self.names, self.several = list(fit.test), True
