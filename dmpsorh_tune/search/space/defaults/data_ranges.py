"""How the ranges of each family of models follow the data.

The ends of the ranges, and the divisors that turn a number of rows into an end, are guesses from
common practice. docs/benchmarks.md measures the spaces as a whole, and no number by itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from scipy import sparse

from dmpsorh_tune.search.space.defaults.ranges import SHAPES, Offer, count, log
from dmpsorh_tune.search.space.defaults.table import Table
from dmpsorh_tune.tuning.space import Categorical, Dimension, Integer, Real

#: From this many rows on, a table gets the ranges and first settings for large data. A guess.
LARGE = 5000
# Below this spread of the target, an SVM's default tolerance of 1e-3 is too coarse. A guess.
_TINY_TARGET_SPREAD = 0.05


@dataclass(frozen=True)
class Changes:
    """How a family's ranges change to suit a table."""

    #: Ranges that replace the usual ones, by parameter name.
    ranges: dict[str, Dimension] = field(default_factory=dict)
    #: Numbers by which both ends of a range are multiplied, by parameter name.
    factors: dict[str, float] = field(default_factory=dict)
    #: Offers for further parameters.
    more: list[Offer] = field(default_factory=list)


def offers_for(family: str, offers: list[Offer], table: Table) -> list[Offer]:
    """Return a family's offers as they suit a table."""
    changes = _RULES[family](table) if family in _RULES else Changes()
    result = []
    for offer in offers:
        dimension = changes.ranges.get(offer.name, offer.dimension)
        if isinstance(dimension, Real) and (factor := changes.factors.get(offer.name)):
            dimension = replace(dimension, low=dimension.low * factor, high=dimension.high * factor)
        result.append(replace(offer, dimension=dimension))
    return result + changes.more


def _clipped(value: float, low: int, high: int) -> int:
    return round(min(max(value, low), high))


def _leaves(table: Table) -> Integer:
    """Return the range of leaves per tree. Both ends grow with the number of rows."""
    return count(_clipped(table.n_rows / 2000, 3, 8), _clipped(table.n_rows / 20, 24, 768))


def _leaf_size(table: Table) -> Integer:
    return count(2, _clipped(table.n_rows / 10, 4, 200))


def _rounds(table: Table) -> Integer:
    return count(100, _clipped(table.n_rows / 10, 600, 2000))


def _share_of_features(table: Table, low: float) -> Real:
    """Return the range of ``max_features`` as a share, usually from `low` to 1.

    On wide data it moves down, to include a classifier's default: the square root of the width.
    """
    root = 1 / math.sqrt(table.n_features)
    return Real(low, 1) if root > low else log(root / 2, min(15 * root, 1))


_RATE = log(0.02, 0.25)
_L2 = log(1e-2, 100)
# With fewer rows, the largest usual batch of an MLP (200) may exceed the rows of a fold.
_ROWS_FOR_ANY_BATCH = 400


def _lightgbm(table: Table) -> Changes:
    ranges: dict[str, Dimension] = {
        "n_estimators": _rounds(table),
        "learning_rate": _RATE,
        "num_leaves": _leaves(table),
        "min_child_samples": _leaf_size(table),
        "colsample_bytree": Real(0.25, 1),
        "reg_lambda": _L2,
    }
    # Fine bins find single values that matter, and coarse ones smooth the splits of small data.
    fewest, most = (63, 1023) if table.n_rows >= LARGE else (15, 255)
    more = [
        # LightGBM's OpenCL back end refuses more than 255 bins, and so gets the second offer.
        Offer("max_bin", count(fewest, most), unless={"device": ("gpu",), "device_type": ("gpu",)}),
        Offer("max_bin", count(fewest, 255)),
    ]
    if table.n_levels > 2:
        more += [
            Offer("cat_smooth", log(1, 100)),
            Offer("min_data_per_group", count(2, 200)),
            Offer("max_cat_to_onehot", count(2, _clipped(table.n_levels, 4, 64))),
        ]
    return Changes(ranges, more=more)


def _xgboost(table: Table) -> Changes:
    # min_child_weight is a sum of Hessians. A row's is 1 in regression, and less with more classes.
    row_weight = 1 / table.n_classes
    ranges: dict[str, Dimension] = {
        "n_estimators": _rounds(table),
        "learning_rate": _RATE,
        "max_depth": Integer(3 if table.n_rows >= LARGE else 2, _depth(table, 12)),
        "min_child_weight": log(0.2 * row_weight, _clipped(table.n_rows / 20, 5, 100) * row_weight),
    }
    if table.n_rows >= LARGE:
        ranges |= {"max_bin": count(64, 1024), "subsample": Real(0.6, 1)}
    more = []
    if table.n_levels > 2:
        onehot = count(2, _clipped(table.n_levels, 4, 64))
        more.append(Offer("max_cat_to_onehot", onehot, unless={"booster": ("gblinear",)}))
    return Changes(ranges, more=more)


def _depth(table: Table, most: int) -> int:
    return _clipped(math.log2(max(table.n_rows, 2)) - 2, 4, most)


def _catboost(table: Table) -> Changes:
    return Changes(
        {
            "iterations": _rounds(table),
            "learning_rate": log(0.03, 0.25),
            "depth": Integer(4 if table.n_rows >= LARGE else 3, _depth(table, 9)),
        },
        more=[Offer("one_hot_max_size", count(2, 64))] if table.n_levels > 2 else [],
    )


def _histogram(table: Table) -> Changes:
    return Changes(
        {
            "max_iter": _rounds(table),
            "learning_rate": _RATE,
            "max_leaf_nodes": count(_leaves(table).low, min(_leaves(table).high, 256)),
            "min_samples_leaf": _leaf_size(table),
            "l2_regularization": _L2,
        }
    )


def _exact_boosting(table: Table) -> Changes:
    return Changes(
        {
            "learning_rate": log(0.03, 0.3),
            "max_depth": Integer(2, _depth(table, 8) - 1),
            "min_samples_leaf": count(1, _leaf_size(table).high),
            "max_features": _share_of_features(table, 0.1),
        }
    )


def _forest(table: Table) -> Changes:
    leaf = count(1, _clipped(table.n_rows / 30, 3, 40))
    return Changes({"max_features": _share_of_features(table, 0.1), "min_samples_leaf": leaf})


def _tree(table: Table) -> Changes:
    return Changes({"min_samples_leaf": count(1, _clipped(table.n_rows / 12, 3, 500))})


def _neighbours(table: Table) -> Changes:
    most = min(_clipped(1.5 * math.sqrt(table.n_rows), 2, 200), max(table.n_rows // 3, 2))
    return Changes({"n_neighbors": count(1, most)})


def _network(table: Table) -> Changes:
    if table.n_rows < _ROWS_FOR_ANY_BATCH:
        return Changes(
            {"batch_size": count(_clipped(table.n_rows / 8, 1, 32), table.n_rows // 2 or 1)}
        )
    if table.n_rows < LARGE:
        return Changes()
    return Changes(
        {
            "hidden_layer_sizes": Categorical([*SHAPES, (256, 256, 256)]),
            "batch_size": count(100, 800),  # small batches are slow
            "alpha": log(1e-5, 1),
        }
    )


def _skorch(table: Table) -> Changes:
    return Changes({"batch_size": count(16, 256)} if table.n_rows < LARGE else {})


def _kernel_machine(table: Table) -> Changes:
    """Rescale the usual ranges, which suit ten standardised features and a standardised target."""
    factors = {"gamma": 10 / (table.n_features * table.variance)}
    if getattr(table.model, "kernel", None) == "laplacian":  # whose distances are not squared
        factors = {"gamma": 10 / (table.n_features * math.sqrt(table.variance))}
    factors |= dict.fromkeys(("C", "epsilon"), table.target_spread)
    more = []
    if hasattr(table.model, "tol") and table.target_spread < _TINY_TARGET_SPREAD:
        # The solver's tolerance is in the target's unit, and would end the fit before it begins.
        more.append(Offer("tol", Categorical([float(f"{1e-3 * table.target_spread:.1g}")])))
    return Changes(factors=factors, more=more)


def _nu_classifier(table: Table) -> Changes:
    """Limit nu, which cannot exceed twice the smaller class's share in any pair of classes.

    The factor is 1.2 and not 2, as a guess at how much rarer the class may be in a fold.
    """
    high = min(1.2 * table.rarest_share, 0.4)
    return replace(_kernel_machine(table), ranges={"nu": log(high / 20, high)})


def _linear_machine(table: Table) -> Changes:
    is_absolute = getattr(table.model, "loss", None) == "epsilon_insensitive"
    cost = (table.target_spread if is_absolute else 1) / _penalty_scale(table)
    return Changes(factors={"C": cost, "epsilon": table.target_spread})


def _penalty_scale(table: Table) -> float:
    """Return the scale that an L2 penalty should follow: the features' mean variance.

    Sparse features each have a tiny variance, so there it is a tenth of their total.
    """
    is_sparse = sparse.issparse(table.features)
    return table.variance * (max(table.n_features / 10, 1) if is_sparse else 1)


def _squared_penalty(table: Table) -> Changes:
    return Changes(factors={"alpha": _penalty_scale(table), "C": 1 / _penalty_scale(table)})


def _absolute_penalty(table: Table) -> Changes:
    return Changes(factors={"alpha": table.target_spread * math.sqrt(table.variance)})


def _deviance_penalty(table: Table) -> Changes:
    """Scale alpha as a Tweedie deviance scales: with a log link, by ``mean ** (2 - power)``."""
    power, link = getattr(table.model, "power", 1.0), getattr(table.model, "link", "log")
    is_log = link == "log" or (link == "auto" and power > 0)
    exponent = 2 - power if is_log else -power
    return Changes(factors={"alpha": table.variance * table.target_mean**exponent})


#: The function that adapts each family. A family is named by the first class of its key in
#: `ranges.OFFERS`.
_RULES: dict[str, Callable[[Table], Changes]] = {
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
