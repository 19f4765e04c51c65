"""A search space for an estimator, from what it is and what its user has set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from dmpsorh_tune._pickles import public
from dmpsorh_tune.search.any_estimator import is_default
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.space.defaults.data_ranges import LARGE, offers_for
from dmpsorh_tune.search.space.defaults.first_settings import first_settings
from dmpsorh_tune.search.space.defaults.ranges import ABSENT, OFFERS, Offer, optimizer_offers
from dmpsorh_tune.search.space.defaults.table import Table
from dmpsorh_tune.search.training import names_of
from dmpsorh_tune.tuning.space import Categorical, Dimension, Integer, Real

#: For each package and class name, the key under which `OFFERS` lists the class.
_KEYS = {
    (package, name): names
    for package, table in OFFERS.items()
    for names in table
    for name in names.split()
}


class NothingToTuneError(ValueError):
    """An estimator holds no model whose ranges are known."""


@dataclass(frozen=True)
class KnownModel:
    """A model within an estimator, and its ranges by the model's own names."""

    #: What comes before the model's parameter names in the estimator, such as ``"svc__"``.
    prefix: str
    model: Any
    #: The first class name in the model's key in `OFFERS`.
    family: str
    #: Every range that might apply. `space` has those that do, given what the user has set.
    offers: list[Offer]
    table: Table | None
    space: dict[str, Dimension]

    @property
    def is_large(self) -> bool:
        """Whether the data has at least `LARGE` rows."""
        return self.table is not None and self.table.n_rows >= LARGE

    def first_settings(self) -> list[Params]:
        """Return the settings to try first, by the estimator's names."""
        settings = first_settings(self.family, self.is_large, self.space)
        return [{self.prefix + name: value for name, value in s.items()} for s in settings]


@public
def default_space(
    estimator: Any, X: Any = None, y: Any = None
) -> dict[str, Real | Integer | Categorical]:
    """Return a good search space for a first search.

    It knows scikit-learn's linear models, SVMs, neighbours, naive Bayes, trees, forests, gradient
    boosting and MLPs, and LightGBM, XGBoost, CatBoost and skorch. A parameter that you have set to
    something other than its default is left out, unless that would leave nothing to search.

    Parameters
    ----------
    estimator : estimator object
        Such a model, a subclass of one, or a pipeline or wrapper that holds any.
    X, y : array-like, optional
        The data. With it, the ranges suit its rows, width, category columns and scales, as they
        reach the model. Where the ranges depend on the features, a pipeline's earlier steps are
        fitted on up to 2,000 rows.

    Returns
    -------
    dict
        A `Real`, an `Integer` or a `Categorical` for each name, as ``estimator.set_params`` takes
        them. It is yours to edit.

    Examples
    --------
    >>> from sklearn.svm import SVC
    >>> default_space(SVC(kernel="linear"))
    {'C': Real(low=0.001, high=30.0, log=True, step=None)}
    """
    models = known_models(estimator, X, y)
    return {k.prefix + name: range_ for k in models for name, range_ in k.space.items()}


def known_models(estimator: Any, X: Any = None, y: Any = None) -> list[KnownModel]:
    """Return each model within an estimator that has ranges. Raise if there is none."""
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise TypeError(f"default_space takes an estimator, such as SVC(), got {estimator!r}.")
    if X is None and y is not None:
        raise ValueError("default_space was given y without X. Give both, or neither.")
    models = list(_walk(estimator, "", None if X is None else Table.sample(X, y)))
    for keep_settings in (True, False):
        models = [replace(k, space=_space_of(k.model, k.offers, keep_settings)) for k in models]
        if any(known.space for known in models):
            return models
    raise NothingToTuneError(
        f"default_space knows of nothing to tune in {estimator!r}. Write param_distributions "
        "yourself, with names from its get_params(), such as "
        "{'alpha': Real(1e-3, 10, log=True), 'depth': Integer(2, 8), 'kind': ['a', 'b']}."
    )


def _walk(estimator: Any, prefix: str, table: Table | None) -> Iterator[KnownModel]:
    """Yield the known models within an estimator, each with the data as it would reach it."""
    kinds = [(c.__module__.partition(".")[0], c.__name__) for c in type(estimator).__mro__]
    if kind := next((kind for kind in kinds if kind in _KEYS), None):
        family, offers = _KEYS[kind].split()[0], OFFERS[kind[0]][_KEYS[kind]]
        if family == "NeuralNet":
            offers = [*optimizer_offers(estimator.optimizer), *offers]
        if table:
            table = replace(table, model=estimator)
            offers = offers_for(family, offers, table)
        yield KnownModel(prefix, estimator, family, offers, table, {})
    # A frozen model is never fitted again, and an inner search tunes its own model.
    elif not {("sklearn", "FrozenEstimator"), ("sklearn", "BaseSearchCV")}.intersection(kinds):
        if table and isinstance(estimator, TransformedTargetRegressor):
            table = table.with_transformed_target(estimator)
        for name, part in estimator.get_params().items():
            if "__" not in name and hasattr(part, "get_params") and not isinstance(part, type):
                yield from _walk(part, f"{prefix}{name}__", table)
                if table and isinstance(estimator, Pipeline):
                    table = replace(table, steps=(*table.steps, part))


def _space_of(model: Any, offers: list[Offer], keep_settings: bool) -> dict[str, Dimension]:
    """Return the offers that apply. With `keep_settings`, leave out what the user has set."""
    params, booster = model.get_params(deep=False), names_of(model)

    def set_as(name: str) -> str | None:
        """Return the name under which the user has set a parameter, if any."""
        names = booster.aliases(name) if booster else [name]
        return next((n for n in names if n in params and not is_default(model, n, params[n])), None)

    def is_among(name: str, values: tuple[Any, ...]) -> bool:
        """Tell whether the model's value of a parameter is one of `values`."""
        value = params.get(set_as(name) or name, getattr(model, name, ABSENT))
        value = value.lower() if booster and isinstance(value, str) else value
        return isinstance(value, str | float | int | None) and value in values

    space: dict[str, Dimension] = {}
    for offer in offers:
        applies = (
            # Boosters take names that get_params does not list, and so do skorch's parts.
            (offer.name in params or booster is not None or "__" in offer.name)
            and all(is_among(*condition) for condition in offer.only.items())
            and not any(is_among(*condition) for condition in offer.unless.items())
            and offer.enables in (None, *space)
        )
        chosen = set_as(offer.name)
        if applies and not (chosen and keep_settings):
            space.setdefault(chosen or offer.name, offer.dimension)
    return space
