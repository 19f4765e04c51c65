"""How the ranges of each family of models follow the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from dmpsorh_tune.search.space.defaults.ranges import SHAPES, Offer, count, log
from dmpsorh_tune.search.space.defaults.table import Table
from dmpsorh_tune.tuning.space import Categorical, Dimension, Integer, Real

#: A table with at least this many rows counts as large.
LARGE = 5000
_TINY_TARGET = 0.05  # its spread


@dataclass(frozen=True)
class Changes:
    """Other `ranges` for some offers, `factors` on the ends of others, and `more` offers."""

    ranges: dict[str, Dimension] = field(default_factory=dict)
    factors: dict[str, float] = field(default_factory=dict)
    more: list[Offer] = field(default_factory=list)


def offers_for(family: str, offers: list[Offer], table: Table, model: Any) -> list[Offer]:
    """Return a family's offers as they suit a table."""
    changes = _RULES[family](table, model) if family in _RULES else Changes()
    result = []
    for offer in offers:
        dimension = changes.ranges.get(offer.name, offer.dimension)
        if isinstance(dimension, Real) and (factor := changes.factors.get(offer.name)):
            dimension = replace(dimension, low=dimension.low * factor, high=dimension.high * factor)
        result.append(replace(offer, dimension=dimension))
    return result + changes.more


def _within(value: float, low: int, high: int) -> int:
    return round(min(max(value, low), high))


def _leaves(table: Table) -> Integer:
    """More rows bear larger trees, and on large tables the smallest ones are only slow."""
    return count(_within(table.n_rows / 2000, 3, 8), _within(table.n_rows / 20, 24, 768))


def _leaf_size(table: Table) -> Integer:
    return count(2, _within(table.n_rows / 10, 4, 200))


def _rounds(table: Table) -> Integer:
    return count(100, _within(table.n_rows / 10, 600, 2000))


def _share_of_features(table: Table, low: float) -> Real:
    """On wide data the range must reach below the root of the width, a classifier's default."""
    root = 1 / math.sqrt(table.n_features)
    return Real(low, 1) if root > low else log(root / 2, min(15 * root, 1))


_RATE = log(0.02, 0.25)
_L2 = log(1e-2, 100)
_ROWS_FOR_ANY_BATCH = 400


def _lightgbm(table: Table, model: Any) -> Changes:
    ranges: dict[str, Dimension] = {
        "n_estimators": _rounds(table),
        "learning_rate": _RATE,
        "num_leaves": _leaves(table),
        "min_child_samples": _leaf_size(table),
        "colsample_bytree": Real(0.25, 1),
        "reg_lambda": _L2,
    }
    # Fine bins find single values that matter, and coarse ones smooth the splits of small data.
    more = [Offer("max_bin", count(63, 1023) if table.n_rows >= LARGE else count(15, 255))]
    if table.n_levels > 2:
        more += [
            Offer("cat_smooth", log(1, 100)),
            Offer("min_data_per_group", count(2, 200)),
            Offer("max_cat_to_onehot", count(2, _within(table.n_levels, 4, 64))),
        ]
    return Changes(ranges, more=more)


def _xgboost(table: Table, model: Any) -> Changes:
    # A row weighs at most 1/4 in classification, and less with many classes.
    row_weight = 1 / max(table.n_classes, 1)
    ranges: dict[str, Dimension] = {
        "n_estimators": _rounds(table),
        "learning_rate": _RATE,
        "max_depth": Integer(3 if table.n_rows >= LARGE else 2, _depth(table, 12)),
        "min_child_weight": log(0.2 * row_weight, _within(table.n_rows / 20, 5, 100) * row_weight),
    }
    if table.n_rows >= LARGE:
        ranges |= {"max_bin": count(64, 1024), "subsample": Real(0.6, 1)}
    more = []
    if table.n_levels > 2:
        onehot = count(2, _within(table.n_levels, 4, 64))
        more.append(Offer("max_cat_to_onehot", onehot, unless={"booster": ("gblinear",)}))
    return Changes(ranges, more=more)


def _depth(table: Table, most: int) -> int:
    return _within(math.log2(max(table.n_rows, 2)) - 2, 4, most)


def _catboost(table: Table, model: Any) -> Changes:
    ranges: dict[str, Dimension] = {
        "iterations": _rounds(table),
        "learning_rate": log(0.03, 0.25),
        "depth": Integer(4 if table.n_rows >= LARGE else 3, _depth(table, 9)),
    }
    more = [Offer("one_hot_max_size", count(2, 64))] if table.n_levels > 2 else []
    return Changes(ranges, more=more)


def _histogram(table: Table, model: Any) -> Changes:
    ranges: dict[str, Dimension] = {
        "max_iter": _rounds(table),
        "learning_rate": _RATE,
        "max_leaf_nodes": count(_leaves(table).low, min(_leaves(table).high, 256)),
        "min_samples_leaf": _leaf_size(table),
        "l2_regularization": _L2,
    }
    return Changes(ranges)


def _exact_boosting(table: Table, model: Any) -> Changes:
    ranges: dict[str, Dimension] = {
        "learning_rate": log(0.03, 0.3),
        "max_depth": Integer(2, _depth(table, 8) - 1),
        "min_samples_leaf": count(1, _leaf_size(table).high),
        "max_features": _share_of_features(table, 0.1),
    }
    return Changes(ranges)


def _forest(table: Table, model: Any) -> Changes:
    leaf = count(1, _within(table.n_rows / 30, 3, 40))
    return Changes({"max_features": _share_of_features(table, 0.1), "min_samples_leaf": leaf})


def _tree(table: Table, model: Any) -> Changes:
    return Changes({"min_samples_leaf": count(1, _within(table.n_rows / 12, 3, 500))})


def _neighbours(table: Table, model: Any) -> Changes:
    most = min(_within(1.5 * math.sqrt(table.n_rows), 2, 200), max(table.n_rows // 3, 2))
    return Changes({"n_neighbors": count(1, most)})


def _network(table: Table, model: Any) -> Changes:
    if table.n_rows < _ROWS_FOR_ANY_BATCH:  # a batch may not exceed a fold's rows
        return Changes(
            {"batch_size": count(_within(table.n_rows / 8, 1, 32), table.n_rows // 2 or 1)}
        )
    if table.n_rows < LARGE:
        return Changes()
    ranges: dict[str, Dimension] = {
        "hidden_layer_sizes": Categorical([*SHAPES, (256, 256, 256)]),
        "batch_size": count(100, 800),  # small batches are slow
        "alpha": log(1e-5, 1),
    }
    return Changes(ranges)


def _skorch(table: Table, model: Any) -> Changes:
    return Changes({"batch_size": count(16, 256)} if table.n_rows < LARGE else {})


def _kernel_machine(table: Table, model: Any) -> Changes:
    """The plain ranges suit ten features of unit variance, and a target of unit spread."""
    factors = {"gamma": 10 / (table.n_features * table.variance)}
    if getattr(model, "kernel", None) == "laplacian":  # whose distances are not squared
        factors = {"gamma": 10 / (table.n_features * math.sqrt(table.variance))}
    factors |= dict.fromkeys(("C", "epsilon"), table.target_spread)
    more = []
    if hasattr(model, "tol") and table.target_spread < _TINY_TARGET:
        # The solver's tolerance is in the target's unit, and would end the fit before it begins.
        more.append(Offer("tol", Categorical([float(f"{1e-3 * table.target_spread:.1g}")])))
    return Changes(factors=factors, more=more)


def _nu_classifier(table: Table, model: Any) -> Changes:
    """Nu cannot exceed twice the smaller share of any two classes. A fold may have less of it."""
    high = min(1.2 * table.rarest_share, 0.4)
    return replace(_kernel_machine(table, model), ranges={"nu": log(high / 20, high)})


def _linear_machine(table: Table, model: Any) -> Changes:
    is_absolute = getattr(model, "loss", None) == "epsilon_insensitive"
    cost = (table.target_spread if is_absolute else 1) / _row_norm(table)
    return Changes(factors={"C": cost, "epsilon": table.target_spread})


def _row_norm(table: Table) -> float:
    """Penalties go by the features' variance or, if most are zero, by that of a whole row."""
    return table.variance * (max(table.n_features / 10, 1) if table.is_sparse else 1)


def _squared_penalty(table: Table, model: Any) -> Changes:
    return Changes(factors={"alpha": _row_norm(table), "C": 1 / _row_norm(table)})


def _absolute_penalty(table: Table, model: Any) -> Changes:
    return Changes(factors={"alpha": table.target_spread * math.sqrt(table.variance)})


def _deviance_penalty(table: Table, model: Any) -> Changes:
    """With a log link, a deviance grows with the target to the power of 2 less its own."""
    power, link = getattr(model, "power", 1.0), getattr(model, "link", "log")
    is_log = link == "log" or (link == "auto" and power > 0)
    exponent = 2 - power if is_log else -power
    return Changes(factors={"alpha": table.variance * table.target_mean**exponent})


#: By the first class of a key in `ranges.OFFERS`.
_RULES: dict[str, Callable[[Table, Any], Changes]] = {
    "LGBMModel": _lightgbm,
    "XGBModel": _xgboost,
    "XGBRFClassifier": _xgboost,
    "CatBoost": _catboost,
    "HistGradientBoostingClassifier": _histogram,
    "GradientBoostingClassifier": _exact_boosting,
    "RandomForestClassifier": _forest,
    "RandomForestRegressor": _forest,
    "DecisionTreeClassifier": _tree,
    "DecisionTreeRegressor": _tree,
    "KNeighborsClassifier": _neighbours,
    "MLPClassifier": _network,
    "NeuralNet": _skorch,
    "NuSVC": _nu_classifier,
    **dict.fromkeys(("SVC", "SVR", "NuSVR", "KernelRidge"), _kernel_machine),
    **dict.fromkeys(("LinearSVC", "PassiveAggressiveClassifier"), _linear_machine),
    **dict.fromkeys(("Ridge", "LogisticRegression", "HuberRegressor"), _squared_penalty),
    **dict.fromkeys(("ElasticNet", "LassoLars"), _absolute_penalty),
    "PoissonRegressor": _deviance_penalty,
}
