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

    @property
    def followed(self) -> str:
        """The metric that ``refit`` names, or else the first."""
        refit = self._search.refit
        return refit if isinstance(refit, str) and refit in self.names else self.names[0]

    def notice(self, fit: Fit) -> None:
        """Look at one fit's scores."""
        if isinstance(fit.test, dict) and not self.several:
            check_refit_names_a_metric(self._search, list(fit.test))
            self.names, self.several = list(fit.test), True
