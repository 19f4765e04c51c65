"""What the search needs of a boosting library."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from dmpsorh_tune.search.any_estimator import is_default
from dmpsorh_tune.search.boosters.monitor import Monitor
from dmpsorh_tune.search.boosters.names import names_of
from dmpsorh_tune.search.candidates import Params


@dataclass(frozen=True)
class Validation:
    """The rows to stop on, as they reach the booster."""

    X: Any
    y: Any
    sample_weight: Any
    #: The name of the search's metric in scikit-learn, if it has one.
    scoring: str | None


class Adapter(ABC):
    """Wraps one model of a library."""

    #: The parameter for the number of rounds, and the rounds and rate if the user sets none.
    ROUNDS: ClassVar[str] = "n_estimators"
    DEFAULT_ROUNDS: ClassVar[int] = 100
    DEFAULT_RATE: ClassVar[float] = 0.1
    #: The names of the parameter for threads, if the library has one.
    THREADS: ClassVar[tuple[str, ...]] = ()
    #: The arguments of ``fit`` with which a user validates, stops or continues the model.
    OWN_FIT_PARAMS: ClassVar[tuple[str, ...]] = ()

    def __init__(self, model: Any) -> None:
        self.model = model

    @abstractmethod
    def obstacle(self) -> str | None:
        """Return why its rounds cannot be watched and cut short, if they cannot."""

    @abstractmethod
    def fit(
        self, X: Any, y: Any, params: Params, validation: Validation | None, monitor: Monitor
    ) -> None:
        """Fit until the monitor says stop. The model is left with the monitor's best rounds."""

    def validation_obstacle(self) -> str | None:
        """Return why it cannot be stopped on the search's validation rows, if it cannot."""
        return None

    def settings_for_stopping(self) -> Params:
        """Return what must be set for the rounds that are found to mean the same in the refit."""
        return {}

    def set_fitted(self, params: Mapping[str, Any]) -> None:
        """Set parameters of a model that may have been fitted."""
        self.model.set_params(**params)

    def aliases(self, name: str) -> list[str]:
        """Return all the names of a parameter."""
        names = names_of(self.model)
        return names.aliases(name) if names else [name]

    def name_in_use(self, name: str) -> str | None:
        """Return the name under which the user has set a parameter, if they have."""
        params = self.model.get_params(deep=False)
        given = [alias for alias in self.aliases(name) if alias in params]
        return next((n for n in given if not is_default(self.model, n, params[n])), None)

    def value(self, name: str) -> Any:
        """Return a parameter's value under any of its names, or None."""
        return self.model.get_params(deep=False).get(self.name_in_use(name) or name)

    @property
    def rounds_name(self) -> str:
        """The name by which to set the number of rounds."""
        return self.name_in_use(self.ROUNDS) or self.ROUNDS

    @property
    def learning_rate(self) -> float:
        """The rate that it will be fitted with."""
        return float(self.value("learning_rate") or self.DEFAULT_RATE)

    def first_set(self, names: tuple[str, ...]) -> str | None:
        """Return the first of some parameters that is neither None nor 0."""
        params = self.model.get_params(deep=False)
        return next((name for name in names if params.get(name)), None)
