"""The ranges that `default_space` offers without data. `data_ranges` adjusts them to a table.

Which parameters matter follows Probst, Boulesteix and Bischl, "Tunability" (JMLR 20, 2019), and the
spaces of YAHPO Gym. The ends are narrower, to suit 25 to 200 candidates, and assume features of
about unit scale where the model does. Each end is a guess, with its reason beside it where there
is one. docs/benchmarks.md measures the spaces as a whole.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dmpsorh_tune.tuning.space import Categorical, Dimension, Integer, Real

#: Stands for the value of a parameter that the model does not have.
ABSENT = "absent"


@dataclass(frozen=True)
class Offer:
    """A range for one parameter, and the conditions under which it is searched.

    Of several offers for one parameter, the first that applies is taken.
    """

    name: str
    dimension: Dimension
    #: It applies only if each of these parameters has one of the values listed.
    only: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    #: It does not apply if any of these parameters has one of the values listed.
    unless: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    #: A parameter that this one switches on. The offer applies only if that one is searched.
    enables: str | None = None


def log(low: float, high: float) -> Real:
    """Return a range of floats on a log scale."""
    return Real(low, high, log=True)


def count(low: int, high: int) -> Integer:
    """Return a range of integers on a log scale."""
    return Integer(low, high, log=True)


_POLYNOMIAL = {"kernel": ("poly", "polynomial")}
_CURVED = {"kernel": ("rbf", "sigmoid")}
_KERNEL = [
    # A polynomial or linear machine with a large C or gamma takes minutes, and gains nothing.
    Offer("C", log(1e-3, 30), only={"kernel": ("linear", "poly")}),
    Offer("gamma", log(1e-3, 0.3), only=_POLYNOMIAL),
    Offer("gamma", log(1e-4, 0.1), only={"kernel": ("sigmoid",)}),  # a larger one saturates
    Offer("C", log(3e-2, 1e3)),  # with a smaller C the model predicts a constant
    Offer("gamma", log(1e-4, 3), only=_CURVED),  # about 1 / n_features, for 1 to 10,000 of them
    Offer("degree", Integer(2, 4), only=_POLYNOMIAL),  # higher ones overflow
    # coef0 sets the weight of the polynomial's lower degrees.
    Offer("coef0", Real(0, 1), only={"kernel": ("poly", "polynomial", "sigmoid")}),
]
_TUBE = Offer("epsilon", log(1e-3, 1))  # up to the deviation of a standardised target
_PENALTY = Offer("alpha", log(1e-5, 10))  # of a mean loss: from none to no coefficient left
_PENALTY_OF_SUM = Offer("alpha", log(1e-4, 1e4))  # of a summed loss, so it grows with the rows
_SGD = [
    # alpha also sets the "optimal" learning rate, so a tiny alpha diverges.
    Offer("alpha", log(1e-6, 1), unless={"penalty": (None,)}),
    Offer("alpha", log(1e-6, 1), only={"learning_rate": ("optimal",)}),
    Offer("l1_ratio", Real(0, 1), only={"penalty": ("elasticnet",)}),
    # Above 0.1 a constant rate diverges on standardised features.
    Offer("eta0", log(1e-4, 0.1), only={"learning_rate": ("constant", "invscaling", "adaptive")}),
]
_TREE = [
    Offer("min_samples_leaf", count(1, 50)),  # the size of the leaves matters most
    Offer("max_depth", count(2, 30)),  # 30 is as good as no limit
    Offer("max_features", Real(0.3, 1)),  # one tree cannot afford to miss many
]
_FOREST = [  # more trees never hurt, so their number is a matter of time and is left alone
    Offer("max_features", Real(0.1, 1)),  # the most tunable, by far
    Offer("min_samples_leaf", count(1, 20)),  # larger leaves help only on noisy targets
    # max_samples is left out. It is a share of the sum of the sample weights, so with small weights
    # each tree would get a single row.
]
_CRITERION = Offer("criterion", Categorical(["gini", "entropy"]))  # either may be a little better
# Many small steps beat few large ones. The caps keep a fit within a few times the default's cost.
_RATE = Offer("learning_rate", log(0.015, 0.3))
_L2 = log(1e-2, 30)  # a penalty of 30 halves the value of a leaf that has 30 rows
#: The hidden layers of an MLP. Depth gains far more than width, which mostly costs time.
SHAPES = [(100,), (64, 64), (64, 64, 64), (128, 128), (128, 128, 128), (64, 64, 64, 64), (256, 256)]
_ADAPTIVE = {"solver": ("adam", "sgd")}
_LINEAR_BOOSTER = {"booster": ("gblinear",)}
_NO_BAGGING = {"boosting_type": ("goss",), "data_sample_strategy": ("goss",)}
_EXACT = {"tree_method": ("exact",), "updater": ("grow_colmaker", "grow_colmaker,prune")}
_XGBOOST_TREES = [
    Offer("max_depth", Integer(2, 8), unless=_LINEAR_BOOSTER),  # each level doubles the cost
    Offer("min_child_weight", log(0.1, 20), unless=_LINEAR_BOOSTER),  # a row adds at most 1
    Offer("subsample", Real(0.4, 1), unless=_LINEAR_BOOSTER),  # less starves small data
    *(Offer("colsample_bytree", Real(0.3, 1), only={name: _EXACT[name]}) for name in _EXACT),
    # By node, as in a forest, so that each tree can still use every feature.
    Offer("colsample_bynode", Real(0.1, 1), unless=_LINEAR_BOOSTER | _EXACT),
    Offer("reg_lambda", log(1e-5, 10), only=_LINEAR_BOOSTER),
    Offer("reg_lambda", _L2),
    # Coarse bins smooth the splits, and are quicker.
    Offer("max_bin", count(16, 256), unless=_LINEAR_BOOSTER | _EXACT),
]


def optimizer_offers(optimizer: Any) -> list[Offer]:
    """Return the ranges for a torch optimiser, by the arguments that it takes."""
    takes = inspect.signature(optimizer).parameters if callable(optimizer) else {}
    # Optimisers such as Adam divide each step by the size of the gradients plus eps.
    rates = log(1e-4, 3e-2) if "eps" in takes else log(1e-3, 0.3)
    if "lr" in takes and takes["lr"].default == 1:
        # Adadelta and L-BFGS find their own step size, and lr only multiplies it.
        rates = log(0.03, 3)
    # In skorch, optimizer__lr overrules lr.
    offers = [Offer("lr", rates, only={"optimizer__lr": (ABSENT,)})]
    if "weight_decay" in takes:
        # A decay that is on by default, as in AdamW, is a decoupled one and needs larger values.
        decay = log(1e-4, 0.3) if takes["weight_decay"].default else log(1e-7, 1e-2)
        offers.append(Offer("optimizer__weight_decay", decay))
    return offers


#: The offers by package and class. A key lists class names, separated by spaces. A subclass gets
#: the offers of the nearest class that is listed.
OFFERS: dict[str, dict[str, list[Offer]]] = {
    "sklearn": {
        "Ridge RidgeClassifier": [_PENALTY_OF_SUM],
        "ElasticNet": [_PENALTY, Offer("l1_ratio", Real(0.05, 1))],  # near 0 it converges badly
        "LassoLars": [_PENALTY],
        "PoissonRegressor TweedieRegressor": [_PENALTY],
        "GammaRegressor QuantileRegressor": [_PENALTY],
        "HuberRegressor": [_PENALTY_OF_SUM, Offer("epsilon", Real(1.05, 3))],  # 3 is least squares
        "LogisticRegression": [
            # 1e3 is as good as no penalty. From scikit-learn 1.10, alpha = 1 / C takes its place.
            Offer("C", log(1e-4, 1e3), unless={"penalty": (None,), "C": ("deprecated",)}),
            Offer("alpha", log(1e-3, 1e4), only={"C": ("deprecated", ABSENT)}),
            # Only saga can mix L1 and L2. Since scikit-learn 1.8 the ratio alone sets the penalty.
            Offer(
                "l1_ratio",
                Real(0, 1),
                only={"solver": ("saga",), "penalty": ("elasticnet", "deprecated", ABSENT)},
                unless={"C": (float("inf"),), "alpha": (0,)},
            ),
        ],
        "SGDClassifier SGDRegressor": _SGD,
        "Perceptron": [  # it has no penalty by default, and then nothing to tune
            Offer("alpha", log(1e-6, 1e-1)),
            Offer("penalty", Categorical(["l2", "l1"]), only={"penalty": (None,)}, enables="alpha"),
        ],
        "PassiveAggressiveClassifier PassiveAggressiveRegressor": [Offer("C", log(1e-4, 10))],
        "LinearSVC LinearSVR": [Offer("C", log(1e-4, 100)), _TUBE],  # more does not converge
        "SVC": _KERNEL,
        "SVR": [*_KERNEL, _TUBE],
        # Nu cannot exceed twice the smaller class's share.
        "NuSVC": [*_KERNEL, Offer("nu", log(0.02, 0.4))],
        "NuSVR": [*_KERNEL, Offer("nu", Real(0.1, 1))],  # the share of support vectors
        "KernelRidge": [
            Offer("alpha", log(1e-4, 100)),
            Offer("gamma", log(1e-3, 3), only={"kernel": ("laplacian",)}),
            *_KERNEL,
        ],
        "KNeighborsClassifier KNeighborsRegressor": [
            Offer("n_neighbors", count(1, 30)),  # a fold must have as many rows
            Offer("weights", Categorical(["uniform", "distance"])),
            Offer("p", Categorical([1, 2]), only={"metric": ("minkowski",)}),  # others are slow
        ],
        # Alpha is added to each count. Rare words want far less than the default of 1.
        "MultinomialNB ComplementNB BernoulliNB CategoricalNB": [Offer("alpha", log(1e-3, 30))],
        # This share of the largest variance is added to every feature's. The default is 1e-9.
        "GaussianNB": [Offer("var_smoothing", log(1e-12, 1))],
        "DecisionTreeClassifier": [*_TREE, _CRITERION],
        "DecisionTreeRegressor": _TREE,
        "RandomForestClassifier ExtraTreesClassifier": [*_FOREST, _CRITERION],
        "RandomForestRegressor ExtraTreesRegressor": _FOREST,
        "GradientBoostingClassifier GradientBoostingRegressor": [
            Offer("n_estimators", count(60, 400)),
            _RATE,
            Offer("max_depth", Integer(1, 6)),  # exact splits make deeper trees slow
            Offer("min_samples_leaf", count(1, 50)),
            Offer("subsample", Real(0.4, 1)),
            Offer("max_features", Real(0.1, 1)),
        ],
        "HistGradientBoostingClassifier HistGradientBoostingRegressor": [
            Offer("max_iter", count(60, 400)),
            _RATE,
            Offer("max_leaf_nodes", count(3, 48)),  # small data wants far fewer than 31
            Offer("min_samples_leaf", count(2, 60)),
            Offer("max_features", Real(0.1, 1)),
            Offer("l2_regularization", _L2),
        ],
        "MLPClassifier MLPRegressor": [
            Offer("hidden_layer_sizes", Categorical(SHAPES)),
            Offer("activation", Categorical(["relu", "tanh"])),  # logistic learns too slowly
            Offer("alpha", log(1e-5, 3)),  # small data wants far more than the default
            Offer("learning_rate_init", log(3e-4, 3e-2), only=_ADAPTIVE),  # above, it diverges
            Offer("batch_size", count(32, 200), only=_ADAPTIVE),  # more steps in each epoch
        ],
    },
    "lightgbm": {
        "LGBMModel": [
            Offer("n_estimators", count(100, 600)),
            Offer("learning_rate", log(0.01, 0.3), unless={"boosting_type": ("rf",)}),
            Offer("num_leaves", count(3, 64), unless={"max_depth": (1,)}),
            Offer("min_child_samples", count(2, 60)),  # the default is too many for small data
            Offer("colsample_bytree", Real(0.3, 1)),
            Offer("subsample", Real(0.5, 1), unless=_NO_BAGGING),
            Offer("subsample_freq", Categorical([1]), enables="subsample"),
            Offer("reg_lambda", _L2),
            Offer("extra_trees", Categorical([False, True])),  # often wins on noisy data
        ]
    },
    "xgboost": {
        "XGBRFClassifier XGBRFRegressor": _XGBOOST_TREES,  # one round, at a rate of 1
        "XGBModel": [Offer("n_estimators", count(100, 500)), _RATE, *_XGBOOST_TREES],
    },
    "skorch": {
        "NeuralNet": [  # optimizer_offers adds what depends on the optimiser
            # In skorch, iterator_train__batch_size overrules batch_size.
            Offer("batch_size", count(32, 1024), only={"iterator_train__batch_size": (ABSENT,)}),
        ]
    },
    "catboost": {
        "CatBoost": [
            Offer("iterations", count(100, 1000)),
            _RATE,
            Offer("depth", Integer(3, 8)),  # its trees are full, so each level doubles the cost
            Offer("l2_leaf_reg", log(0.3, 30)),  # a decade each side of the default
            Offer("random_strength", log(0.1, 10)),  # likewise
        ]
    },
}
