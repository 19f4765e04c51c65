"""Seeded draws of a library, an unusual setting, an input type, a wrapper and a scorer.

In each, ``best_params_`` fitted plainly on the fold's rows must give the fold's score. None of
these needs the safety net, so its warning fails the test as well.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.metrics import check_scoring
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.any_estimator import nesting_of
from tests.search.training.boosters.test_early_stopping import booster, rounds_of

N_ROWS, MOST_STEPS = 150, 30
SETTINGS = {
    "lightgbm": [
        {"boosting_type": "goss"},
        {"linear_tree": True},
        {"monotone_constraints": [1, 0, 0, 0, 0]},
        {"subsample": 0.5, "subsample_freq": 2},
        {"extra_trees": True, "zero_as_missing": True},
    ],
    "xgboost": [
        {"num_parallel_tree": 2, "subsample": 0.6},
        {"tree_method": "approx"},
        {"grow_policy": "lossguide", "max_leaves": 5},
        {"missing": 0.0},
        {"monotone_constraints": "(1,0,0,0,0)"},
    ],
    "catboost": [
        {"grow_policy": "Depthwise"},
        {"grow_policy": "Lossguide"},
        {"boosting_type": "Ordered"},
        {"bootstrap_type": "Bernoulli", "subsample": 0.6},
    ],
    "histogram": [{"max_features": 0.5}, {"interaction_cst": "pairwise"}, {"warm_start": True}],
    "exact": [{"subsample": 0.6}, {"init": "zero"}, {"max_features": 2, "warm_start": True}],
    "mlp": [{"solver": "sgd", "learning_rate": "invscaling"}, {"shuffle": False}, {"alpha": 1.0}],
}
INPUTS = {
    "array": lambda X: X,
    "single": lambda X: np.asfortranarray(X, dtype=np.float32),
    "list": lambda X: X.tolist(),
    "pandas": lambda X: pd.DataFrame(X, columns=list("abcde")),
    "polars": lambda X: pytest.importorskip("polars").DataFrame(X, schema=list("abcde")),
    "sparse": sparse.csr_matrix,
}


class Reversed(Pipeline):
    def predict(self, X):
        return super().predict(X)[::-1]


WRAPPERS = {
    "bare": lambda model: model,
    "pipeline": lambda model: make_pipeline(FunctionTransformer(), "passthrough", model),
    "nested": lambda model: make_pipeline(FunctionTransformer(), make_pipeline(model)),
    "subclass": lambda model: Reversed([("same", FunctionTransformer()), ("model", model)]),
}


def own_scorer(model, X, y):
    return -np.abs(np.ravel(model.predict(X)) - y).mean()


SCORERS = {
    0: [None, "neg_median_absolute_error", own_scorer],
    2: [None, "f1", "roc_auc", "neg_log_loss", own_scorer],
    3: [None, "neg_log_loss", "roc_auc_ovr"],
}


def make_model(library, n_classes, setting):
    if library == "mlp":
        kind = MLPClassifier if n_classes else MLPRegressor
        return kind(hidden_layer_sizes=(8,), max_iter=MOST_STEPS, random_state=0, **setting)
    setting = {rounds_of(library): MOST_STEPS, "max_depth": 4} | setting
    return booster(library, classifier=bool(n_classes), **setting)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 24)) for seed in range(180)]
)
def test_best_params_fitted_plainly_give_the_folds_score(seed):
    rng = np.random.default_rng(seed)

    def one_of(choices):
        return list(choices)[rng.integers(len(choices))]

    library, n_classes = list(SETTINGS)[seed % len(SETTINGS)], one_of(SCORERS)
    model = make_model(library, n_classes, one_of(SETTINGS[library]))
    model, scoring = one_of(WRAPPERS.values())(model), one_of(SCORERS[n_classes])
    convert = INPUTS[one_of([n for n in INPUTS if (library, n) != ("histogram", "sparse")])]
    if library == "catboost" and convert is INPUTS["polars"]:
        pytest.importorskip("catboost", "1.2.10", reason="This CatBoost does not read polars.")
    X, y = make_classification(
        2 * N_ROWS, 5, n_informative=3, n_classes=n_classes or 3, flip_y=0.3, random_state=seed
    )
    train, test = np.arange(N_ROWS), np.arange(N_ROWS, 2 * N_ROWS)
    rate = "learning_rate_init" if library == "mlp" else "learning_rate"
    space = {nesting_of(model).prefix + rate: [0.1 if library == "mlp" else 0.4]}
    options = {"cv": [(train, test)], "early_stopping": True, "error_score": "raise"}
    search = DMPSORHSearchCV(model, space, scoring=scoring, refit=False, **options)
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", ".*fitted plainly")
        # The refit would get more rounds than the fold, for its more rows.
        patch.setattr("dmpsorh_tune.search.training.trainer._MAX_GROWTH", 1)
        search.fit(convert(X), y)
        plain = clone(model).set_params(**search.best_params_).fit(convert(X[train]), y[train])
        score = check_scoring(plain, scoring)(plain, convert(X[test]), y[test])
    assert score == pytest.approx(search.best_score_, rel=1e-6)
