"""A search space for an estimator, from what it is and what its user has set."""

from collections.abc import Iterator
from typing import Any

from dmpsorh_tune._pickles import public
from dmpsorh_tune.search.any_estimator import constructor_parameters
from dmpsorh_tune.search.space.boosters import booster_of
from dmpsorh_tune.search.space.default_ranges import ABSENT, OFFERS, Offer
from dmpsorh_tune.tuning.space import Categorical, Integer, Real

_BY_CLASS = {
    (package, name): offers
    for package, table in OFFERS.items()
    for names, offers in table.items()
    for name in names.split()
}


@public
def default_space(estimator: Any) -> dict[str, Real | Integer | Categorical]:
    """Return a good search space for a first search.

    It knows scikit-learn's linear models, SVMs, neighbours, trees, forests, gradient boostings and
    MLPs, and LightGBM, XGBoost and CatBoost. A parameter that you have set to something other than
    its default is left out, unless that would leave nothing to search.

    Parameters
    ----------
    estimator : estimator object
        Such a model, a subclass of one, or a pipeline or wrapper that holds any.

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
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise TypeError(f"default_space takes an estimator, such as SVC(), got {estimator!r}.")
    models = list(_known_models(estimator, ""))
    for keep_settings in (True, False):
        space = {
            prefix + name: dimension
            for prefix, model, offers in models
            for name, dimension in _space_of(model, offers, keep_settings).items()
        }
        if space:
            return space
    raise ValueError(
        f"default_space knows of nothing to tune in {estimator!r}. Write the space yourself, with "
        "names from its get_params(), such as "
        "{'alpha': Real(1e-3, 10, log=True), 'depth': Integer(2, 8), 'kind': ['a', 'b']}."
    )


def _known_models(estimator: Any, prefix: str) -> Iterator[tuple[str, Any, list[Offer]]]:
    """Yield each model within an estimator that has offers, and the prefix of its names."""
    kinds = [(c.__module__.partition(".")[0], c.__name__) for c in type(estimator).__mro__]
    if offers := next((_BY_CLASS[kind] for kind in kinds if kind in _BY_CLASS), None):
        yield prefix, estimator, offers
    # What is frozen is never fitted again, and another search sets its model's parameters itself.
    elif not {("sklearn", "FrozenEstimator"), ("sklearn", "BaseSearchCV")}.intersection(kinds):
        for name, part in estimator.get_params().items():
            if "__" not in name and hasattr(part, "get_params") and not isinstance(part, type):
                yield from _known_models(part, f"{prefix}{name}__")


def _space_of(
    model: Any, offers: list[Offer], keep_settings: bool
) -> dict[str, Real | Integer | Categorical]:
    params, booster = model.get_params(deep=False), booster_of(model)

    def set_as(name: str) -> str | None:
        """Return the name under which the user has set a parameter, if any."""
        names = booster.aliases(name) if booster else [name]
        return next(
            (n for n in names if n in params and not _is_default(model, n, params[n])), None
        )

    def is_among(name: str, values: tuple[Any, ...]) -> bool:
        value = params.get(set_as(name) or name, getattr(model, name, ABSENT))
        return isinstance(value, str | float | int | None) and value in values

    space: dict[str, Real | Integer | Categorical] = {}
    for offer in offers:
        applies = (
            (offer.name in params or booster is not None)
            and all(is_among(*condition) for condition in offer.only.items())
            and not any(is_among(*condition) for condition in offer.unless.items())
            and offer.enables in (None, *space)
        )
        chosen = set_as(offer.name)
        if applies and not (chosen and keep_settings):
            space.setdefault(chosen or offer.name, offer.dimension)
    return space


def _is_default(model: Any, name: str, value: Any) -> bool:
    if (parameter := constructor_parameters(model).get(name)) is None:
        return value is None
    return value is parameter.default or (value == parameter.default) is True
