"""An average of the winner alone answers exactly as the winner does, whatever the model."""

import warnings

import catboost
import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_classification, make_friedman1, make_multilabel_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import AdaBoostClassifier, HistGradientBoostingClassifier
from sklearn.linear_model import (
    LogisticRegression,
    PoissonRegressor,
    Ridge,
    RidgeClassifier,
    SGDClassifier,
    TweedieRegressor,
)
from sklearn.metrics import d2_tweedie_score, recall_score
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.multioutput import MultiOutputClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.random_projection import GaussianRandomProjection
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.ensemble.building import Ensemble
from dmpsorh_tune.search.ensemble.measures import METHODS

QUIET = {"iterations": 5, "verbose": 0, "allow_writing_files": False, "thread_count": 1}


class Cautious(DecisionTreeClassifier):
    """Gives the last class wherever that has a fifth of the probability."""

    def predict(self, X):
        last = self.predict_proba(X)[:, -1] >= 0.2
        return np.where(last, self.classes_[-1], super().predict(X))


class Reversed(LogisticRegression):
    def fit(self, X, y):
        super().fit(X, y)
        self.classes_, sign = self.classes_[::-1], -1 if len(self.classes_) == 2 else 1
        self.coef_, self.intercept_ = sign * self.coef_[::-1], sign * self.intercept_[::-1]
        return self


class ByMedianError(Ridge):
    def score(self, X, y):
        return -np.median(abs(self.predict(X) - y))


class BySize(Ridge):
    def score(self, X, y):
        return -abs(self.coef_).sum()


class Abstaining(LogisticRegression):
    def predict(self, X):
        return np.where(self.predict_proba(X).max(axis=1) < 0.7, -1, super().predict(X))


CLASSIFIERS = [
    LogisticRegression(),
    RidgeClassifier(),
    SGDClassifier(loss="modified_huber", random_state=0),
    GaussianNB(),
    LinearDiscriminantAnalysis(),
    KNeighborsClassifier(4),
    SVC(decision_function_shape="ovo"),
    SVC(),
    OneVsOneClassifier(LogisticRegression()),
    OneVsRestClassifier(LogisticRegression()),
    CalibratedClassifierCV(GaussianNB(), cv=2),
    AdaBoostClassifier(n_estimators=3, random_state=0),
    HistGradientBoostingClassifier(max_iter=3),
    GridSearchCV(GaussianNB(), {}, scoring="neg_log_loss", cv=2),
    make_pipeline(StandardScaler(copy=False), LogisticRegression()),
    Cautious(max_depth=2, random_state=0),
    Reversed(),
    lightgbm.LGBMClassifier(n_estimators=3, n_jobs=1, verbose=-1),
    catboost.CatBoostClassifier(**QUIET),
]
REGRESSORS = [
    Ridge(),
    ByMedianError(),
    PoissonRegressor(),
    make_pipeline(StandardScaler(copy=False), TweedieRegressor(power=1.5)),
    TransformedTargetRegressor(PoissonRegressor(), func=np.sqrt, inverse_func=np.square),
    xgboost.XGBRegressor(n_estimators=3, n_jobs=1),
]
LABELS = [np.array([7, -3, 0, 12]), np.array(["b", "a", "d", "c"]), np.array([2.0, 0.0, 5.0, 1.0])]


def assert_exact(model, X, y):
    """Two equal members are averaged in earnest, and must answer as one."""
    ensemble = Ensemble([model, model], [3, 1]).fit(X[::2].copy(), y[::2])
    winner, X, y = clone(model).fit(X[::2].copy(), y[::2]), X[1::2], y[1::2]
    assert len(ensemble.estimators_) == 2
    for method in (name for name in METHODS if hasattr(winner, name)):
        found, expected = (np.array(getattr(m, method)(X.copy())) for m in (ensemble, winner))
        assert found.shape == expected.shape
        if method == "predict" and is_classifier(winner):
            assert found.tolist() == expected.tolist()
        else:
            np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)
    assert ensemble.score(X.copy(), y) == pytest.approx(winner.score(X.copy(), y), rel=1e-5)


def classes(n_classes, seed=0, n_rows=240, **options):
    options = {"n_informative": 4, "flip_y": 0.1, "random_state": seed, **options}
    return make_classification(n_rows, 6, n_classes=n_classes, **options)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:X does not have valid feature")
@pytest.mark.parametrize("n_classes", [2, 3, 4])
@pytest.mark.parametrize("seed", range(len(CLASSIFIERS)), ids=lambda i: repr(CLASSIFIERS[i])[:20])
def test_any_classifier_with_any_labels(seed, n_classes):
    X, y = classes(n_classes, seed)
    labels = LABELS[(seed + n_classes) % len(LABELS)]
    assert_exact(CLASSIFIERS[seed], pd.DataFrame(X) if seed % 2 else X, labels[y])


@pytest.mark.parametrize("model", REGRESSORS, ids=lambda model: repr(model)[:20])
def test_any_regressor(model):
    assert_exact(model, *make_friedman1(200, random_state=0))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "model",
    [
        DecisionTreeClassifier(max_depth=3, random_state=0),
        DecisionTreeRegressor(max_depth=3, random_state=0),
        MultiOutputClassifier(LogisticRegression()),
        OneVsRestClassifier(LogisticRegression()),
    ],
    ids=lambda model: repr(model)[:20],
)
def test_several_targets(model):
    X, y = classes(4)
    assert_exact(model, X, np.column_stack([y % 2, y // 2, y == 1]))


def searched(model, space, X, y, **options):
    options = {"n_iter": 8, "cv": 3, "random_state": 0, "ensemble": True, **options}
    return DMPSORHSearchCV(model, space, **options).fit(X, y)


@pytest.mark.parametrize("scoring", ["balanced_accuracy", "average_precision", "neg_log_loss"])
def test_a_models_own_rule_for_its_labels_is_kept_under_any_metric(scoring):
    X, y = classes(2, n_rows=1500, weights=[0.85], flip_y=0.03, class_sep=0.6)
    model = FixedThresholdClassifier(DecisionTreeClassifier(random_state=0), threshold=0.15)
    space = {"estimator__min_samples_leaf": (15, 40), "estimator__max_features": (0.3, 1.0)}
    search = searched(model, space, X[:600], y[:600], scoring=scoring)
    members = search.ensemble_.estimators_
    assert len(members) > 1
    votes = np.average([m.predict(X) for m in members], axis=0, weights=search.ensemble_.weights_)
    decided = abs(votes - 0.5) > 1e-6
    assert np.array_equal(search.predict(X)[decided], votes[decided] > 0.5)
    assert recall_score(y[600:], search.predict(X[600:])) > 0.55


def test_members_that_edit_their_rows_do_not_see_each_others_edits():
    X, y = make_friedman1(200, noise=1, random_state=0)
    found = []
    for copy in (True, False):
        model = make_pipeline(StandardScaler(copy=copy), DecisionTreeRegressor(random_state=0))
        space = {"decisiontreeregressor__max_features": (0.3, 1.0)}
        found.append(searched(model, space, 9 * X + 50, y).predict(9 * X + 50).tolist())
    assert found[0] == found[1]


def test_the_search_scores_by_the_models_own_measure():
    X, y = make_friedman1(200, noise=0.2, random_state=0)
    model = make_pipeline(GaussianRandomProjection(3), TweedieRegressor(power=1.5, alpha=1e-3))
    search = searched(model, {"gaussianrandomprojection__random_state": list(range(8))}, X, y)
    assert len(search.ensemble_.estimators_) > 1
    assert search.score(X, y) == pytest.approx(d2_tweedie_score(y, search.predict(X), power=1.5))


def test_a_sample_of_held_out_rows_has_every_class():
    rng = np.random.default_rng(0)
    y = np.repeat(np.arange(60), [400] * 10 + [6] * 50)
    X = rng.normal(size=(60, 5))[y] + rng.normal(size=(len(y), 5))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The ensemble")
        space = {"var_smoothing": (1e-3, 1.0, "log")}
        search = searched(GaussianNB(), space, X, y, n_iter=3, scoring="neg_log_loss")
    assert search.predict_proba(X[:2]).shape == (2, 60)


@pytest.mark.parametrize(
    ("model", "space", "options", "reason"),
    [
        (BySize(), {"alpha": (1.0, 9.0)}, {}, "score method"),
        (Abstaining(), {"C": (0.1, 9.0)}, {}, "cannot be averaged"),
        (Ridge(), {"alpha": (1.0, 9.0)}, {"refit": lambda results: 2}, "refit is a function"),
    ],
)
def test_where_no_average_is_exact_the_winner_stands_alone(model, space, options, reason):
    X, y = classes(2)
    with pytest.warns(UserWarning, match=f"winner alone, because .*{reason}"):
        search = searched(model, space, X, y, **options)
    assert search.ensemble_.estimators_ == [search.best_estimator_]
    assert search.ensemble_.predict(X).tolist() == search.best_estimator_.predict(X).tolist()
    assert search.ensemble_.score(X, y) == search.best_estimator_.score(X, y)


@pytest.mark.parametrize("model", [LogisticRegression(), SVC()], ids=str)
def test_labels_are_sparse_where_the_members_are(model):
    X, y = make_multilabel_classification(120, n_classes=3, random_state=0)
    members = [OneVsRestClassifier(clone(model).set_params(tol=tol)) for tol in (1e-4, 1e-3)]
    ensemble = Ensemble(members, [1, 1]).fit(X, sparse.csr_matrix(y))
    assert len(ensemble.estimators_) == 2
    assert type(ensemble.predict(X)) is type(ensemble.estimators_[0].predict(X))
    assert np.array_equal(ensemble.predict(X).toarray(), clone(ensemble).fit(X, y).predict(X))
