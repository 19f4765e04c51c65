"""What the search needs of a model that trains in steps."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, ClassVar

from dmpsorh_tune.search.any_estimator import is_default
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training.boosters import names_of
from dmpsorh_tune.search.training.monitor import Monitor

# A booster's progress goes by its rounds times its learning rate, so these two are divided by the
# rate. At a rate of 0.1 it waits 25 rounds for a better score, and takes at most 4,000 rounds.
# Both are guesses. The tests compare the rounds that are found with the best of all.
_PATIENCE = 2.5
_MOST_ROUNDS = 400
# The same two in rounds, as bounds for rates far from the usual. They are guesses.
_MIN_PATIENCE = 10
_MAX_PATIENCE = 300
_MAX_ROUNDS = 20_000
# A booster overfits later on more rows, so its refit gets more rounds than a fold found: the square
# root of the ratio of their rows, up to this factor. Both are guesses.
_MAX_GROWTH = 1.25


class Trainer(ABC):
    """Fits one model of a library under a `Monitor`, and cuts it back to an earlier step."""

    #: The parameter for the number of steps, and its value if the user sets none.
    STEPS: ClassVar[str] = "n_estimators"
    DEFAULT_STEPS: ClassVar[int] = 100
    #: The names of the parameter for threads, if the library has one that takes all the cores.
    THREADS: ClassVar[tuple[str, ...]] = ()
    #: The parameters with which a user stops the model, or makes later steps change earlier ones.
    OWN_PARAMS: ClassVar[tuple[str, ...]] = ()
    #: The arguments of ``fit`` with which a user validates, stops or continues the model.
    OWN_FIT_PARAMS: ClassVar[tuple[str, ...]] = ()
    #: The methods that must be the library's own for the training to be watched.
    FIT_METHODS: ClassVar[tuple[str, ...]] = ("fit",)
    #: Whether each step adds a part to the model, as a tree does, and so to the time to predict.
    GROWS: ClassVar[bool] = True

    def __init__(self, model: Any) -> None:
        self.model = model

    @abstractmethod
    def fit(self, X: Any, y: Any, params: Params, monitor: Monitor) -> None:
        """Fit until the monitor says stop."""

    @abstractmethod
    def keep(self, n_steps: int) -> None:
        """Leave the fitted model as it was after `n_steps` steps."""

    def obstacle(self) -> str | None:
        """Return why it cannot be watched and cut short, if it cannot."""
        params = self.model.get_params(deep=False)
        return next(
            (f"it has its own {name}" for name in self.OWN_PARAMS if params.get(name)), None
        )

    def validation_obstacle(self) -> str | None:
        """Return why the search cannot find its number of steps, if it cannot."""
        return None

    @property
    def can_shrink(self) -> bool:
        """Whether `keep` can make the fitted model quicker to predict."""
        return self.GROWS

    @property
    def depends_on_last_step(self) -> bool:
        """Whether a model that is cut back may differ from one that was set to fewer steps."""
        return False

    @property
    def patience(self) -> int:
        """The number of steps in which the model changes noticeably."""
        return 1

    def most_steps(self, *, is_timed: bool) -> int:
        """Return how many steps it may take while they are found, if its user set no number."""
        return self.DEFAULT_STEPS

    def growth(self, more_rows: float) -> float:
        """Return how many times as many steps suit `more_rows` times the rows."""
        return 1.0

    @staticmethod
    def keeping_seed() -> Any:
        """Return a context after which its library's random numbers go on from where they were."""
        return nullcontext()

    def settings_for_stopping(self) -> Params:
        """Return what must be set for the steps that are found to mean the same in the refit."""
        return {}

    def pinned(self) -> Params:
        """Return the defaults that the library chose by the number of steps, for the refit."""
        return {}

    def set_fitted(self, params: Mapping[str, Any]) -> None:
        """Set parameters of a model that may have been fitted, and change nothing else."""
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
    def steps_name(self) -> str:
        """The name by which to set the number of steps."""
        return self.name_in_use(self.STEPS) or self.STEPS

    @property
    def n_steps(self) -> int:
        """The number of steps that it is set to take."""
        return int(self.value(self.STEPS) or self.DEFAULT_STEPS)


class Booster(Trainer):
    """A gradient boosting model, whose steps are rounds."""

    DEFAULT_RATE: ClassVar[float] = 0.1

    @property
    def learning_rate(self) -> float:
        """The rate that it will be fitted with."""
        return float(self.value("learning_rate") or self.DEFAULT_RATE)

    @property
    def patience(self) -> int:
        return min(max(round(_PATIENCE / self.learning_rate), _MIN_PATIENCE), _MAX_PATIENCE)

    def most_steps(self, *, is_timed: bool) -> int:
        return min(round(_MOST_ROUNDS / self.learning_rate), _MAX_ROUNDS)

    def growth(self, more_rows: float) -> float:
        return float(min(more_rows**0.5, _MAX_GROWTH))


def copy_with(model: Any, **attributes: Any) -> Any:
    """Return a shallow copy of a model with some attributes replaced."""
    view = copy.copy(model)
    vars(view).update(attributes)
    return view


@contextmanager
def overriding(model: Any, **attributes: Any) -> Iterator[None]:
    """Replace some attributes or methods of one model meanwhile."""
    own = vars(model)
    before = {name: own[name] for name in attributes if name in own}
    own.update(attributes)
    try:
        yield
    finally:
        for name in attributes.keys() - before.keys():
            del own[name]
        own.update(before)
