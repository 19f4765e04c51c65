import gc
import pickle
import warnings
import weakref

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin, clone, is_classifier
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification, make_friedman1
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import make_scorer, mean_squared_error
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GroupKFold,
    KFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.multiclass import OneVsRestClassifier, OutputCodeClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.candidates import MAX_WITH_PREDICTIONS
from dmpsorh_tune.search.ensemble.held_out import HeldOut
from tests.search.fakes import outcome

X, Y = make_friedman1(150, 6, noise=1, random_state=0)
X_NEW, Y_NEW = make_friedman1(2000, 6, noise=1, random_state=1)
XC, YC = make_classification(120, 6, n_informative=4, n_classes=3, random_state=0)
TREE = DecisionTreeRegressor(random_state=0)
SHAPE = {"min_samples_leaf": (1, 20), "max_features": (0.2, 1.0)}
LABELS = np.column_stack([YC == 0, XC[:, 0] > 0]).astype(int)


def search(model=TREE, space=SHAPE, **options):
    options = {"n_iter": 8, "cv": 3, "ensemble": True, "random_state": 0, **options}
    return DMPSORHSearchCV(model, space, **options)


def strictly(attempt, *data, **params):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The ensemble")
        return attempt.fit(*data, **params)


def test_it_is_the_weighted_average_of_its_members_and_beats_the_winner():
    fitted = strictly(search(), X, Y)
    ensemble = fitted.ensemble_
    members = [member.predict(X_NEW) for member in ensemble.estimators_]
    assert_allclose(fitted.predict(X_NEW), ensemble.weights_ @ members)
    assert ensemble.weights_.sum() == pytest.approx(1)
    for member, params in zip(ensemble.estimators_, ensemble.params_, strict=True):
        assert params in fitted.cv_results_["params"]
        assert member.get_params().items() >= params.items()
    assert fitted.score(X_NEW, Y_NEW) == ensemble.score(X_NEW, Y_NEW)
    assert fitted.score(X_NEW, Y_NEW) > fitted.best_estimator_.score(X_NEW, Y_NEW) + 0.1


def test_the_search_and_its_winner_are_the_same_as_without():
    plain, fitted = search(ensemble=False).fit(X, Y), search().fit(X, Y)
    assert outcome(fitted) == outcome(plain)
    assert_array_equal(fitted.best_estimator_.predict(X), plain.predict(X))
    assert not hasattr(fitted.set_params(ensemble=False).fit(X, Y), "ensemble_")


def test_it_stands_alone_in_a_pickle_and_can_be_fitted_again():
    ensemble = search().fit(X, Y).ensemble_
    content = pickle.dumps(ensemble)
    assert b"dmpsorh_tune." not in content
    assert b"DMPSORHSearchCV" not in content
    assert_array_equal(pickle.loads(content).predict(X), ensemble.predict(X))
    members = [clone(model).fit(X, Y).predict(X) for model in ensemble.estimators]
    expected = np.average(members, axis=0, weights=ensemble.weights)
    assert_allclose(clone(ensemble).fit(X, Y).predict(X), expected)


@pytest.mark.parametrize("size", [1, 3, 20])
def test_a_number_limits_the_models(size):
    assert min(size, 2) <= len(search(ensemble=size).fit(X, Y).ensemble_.estimators_) <= size


def prefixed(prefix):
    return {prefix + name: entry for name, entry in SHAPE.items()}


CLASSIFIER, C = DecisionTreeClassifier(random_state=0), {"C": (1e-2, 10, "log")}
ALPHA = {"alpha": (0.1, 1e3, "log")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "space", "data", "y", "scoring"),
    [
        (CLASSIFIER, SHAPE, pd.DataFrame(XC), pd.Series(np.array(list("cab"))[YC]), "f1_macro"),
        (CLASSIFIER, SHAPE, sparse.csr_matrix(XC), YC == 1, "roc_auc"),
        (CLASSIFIER, SHAPE, XC, LABELS, "f1_micro"),
        (LogisticRegression(), C, XC, YC, "neg_log_loss"),
        (LogisticRegression(), C, XC, 2 * (YC == 1) - 1, "average_precision"),
        (OneVsRestClassifier(LogisticRegression()), {"estimator__C": C["C"]}, XC, LABELS, None),
        (SVC(), C, XC, YC, None),
        (SVC(), C, XC, YC == 1, "roc_auc"),
        (SVC(decision_function_shape="ovo"), C, XC, YC, None),
        (SVC(kernel="precomputed"), C, XC @ XC.T, YC, None),
        (RidgeClassifier(), ALPHA, XC, LABELS, None),
        (OutputCodeClassifier(CLASSIFIER, random_state=0), prefixed("estimator__"), XC, YC, None),
        (TREE, SHAPE, X, np.column_stack([Y, X[:, 0]]), "neg_mean_absolute_error"),
    ],
)
def test_every_kind_of_model_and_data_answers_in_the_winners_form(model, space, data, y, scoring):
    fitted = strictly(search(model, space, scoring=scoring), data, y)
    ensemble, winner = fitted.ensemble_, fitted.best_estimator_
    assert is_classifier(ensemble) == is_classifier(winner)
    for method in ("predict", "predict_proba", "decision_function"):
        assert hasattr(fitted, method) == hasattr(ensemble, method) == hasattr(winner, method)
        if hasattr(winner, method):
            mine, theirs = getattr(ensemble, method)(data), getattr(winner, method)(data)
            assert (type(mine), np.shape(mine)) == (type(theirs), np.shape(theirs))
    if is_classifier(winner):
        assert np.mean(ensemble.predict(data) == winner.predict(data)) > 0.7
    assert fitted.score(data, y) > fitted.best_score_ - 0.05


def test_a_class_that_a_fold_lacks_keeps_its_column():
    y = np.where(np.arange(120) < 4, -1, YC)
    fitted = strictly(search(CLASSIFIER, cv=KFold(3)), XC, y)
    assert fitted.classes_.tolist() == [-1, 0, 1, 2]
    assert_allclose(np.exp(fitted.predict_log_proba(XC)).sum(axis=1), 1)
    assert len(fitted.ensemble_.estimators_) > 1


def test_a_threshold_of_the_users_is_kept():
    model = FixedThresholdClassifier(LogisticRegression(), threshold=0.05)
    fitted = strictly(search(model, {"estimator__C": (0.01, 0.1)}), XC, YC == 1)
    assert fitted.ensemble_.predict(XC).mean() > 0.8


def test_alternatives_with_and_without_probabilities_are_not_mixed():
    space = [{"m": [SVC()], "m__C": C["C"]}, {"m": [CLASSIFIER], **prefixed("m__")}]
    fitted = strictly(search(Pipeline([("m", "passthrough")]), space, scoring="accuracy"), XC, YC)
    assert len({type(member[-1]) for member in fitted.ensemble_.estimators_}) == 1


class Constant(RegressorMixin, BaseEstimator):
    def __init__(self, value=0.0):
        self.value = value

    def fit(self, X, y):
        self.fitted_ = 1 / (self.value != 7)
        return self

    def predict(self, X):
        return np.full(len(X), self.value)


class OwnScore(Constant):
    def score(self, X, y):
        return -abs(self.predict(X).mean() - 5)


def near(target):
    return lambda model, X, y: -abs(model.predict(X).mean() - target)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (Constant(), {"scoring": near(5)}),
        (Constant(), {"scoring": {"a": near(2), "b": near(5)}, "refit": "b"}),
        (OwnScore(), {}),
    ],
)
def test_members_are_chosen_by_the_followed_metric_and_never_a_failed_one(model, options):
    fitted = strictly(search(model, {"value": [0.0, 7.0, 12.0]}, **options), X, Y)
    assert fitted.predict(X[:1]) == pytest.approx([5])
    assert fitted.score(X, Y) == pytest.approx(0)


def test_a_scorer_that_looks_inside_the_model_gets_the_winner_alone():
    with pytest.warns(UserWarning, match="the winner alone.*coef_"):
        fitted = search(Ridge(), ALPHA, scoring=lambda m, X, y: -m.coef_.sum()).fit(X, Y)
    assert fitted.score(X, Y) == -fitted.best_estimator_.coef_.sum()


def test_weights_and_groups_are_routed_to_the_members_and_the_selection():
    def error(y, predicted, sample_weight):
        assert_array_equal(sample_weight, y**2)
        return mean_squared_error(y, predicted, sample_weight=sample_weight)

    with sklearn.config_context(enable_metadata_routing=True):
        scorer = make_scorer(error, greater_is_better=False).set_score_request(sample_weight=True)
        model = clone(TREE).set_fit_request(sample_weight=True)
        attempt = search(model, scoring=scorer, cv=GroupKFold(3))
        fitted = strictly(attempt, X, Y, sample_weight=Y**2, groups=np.arange(150) % 5)
    totals = [m.tree_.weighted_n_node_samples[0] for m in fitted.ensemble_.estimators_]
    assert len(totals) > 1
    assert max(totals) == pytest.approx((Y**2).sum())
    assert min(totals) > 0.4 * (Y**2).sum()


@pytest.mark.parametrize(
    ("options", "rows_seen"),
    [
        ({"cv": ShuffleSplit(2, test_size=0.4, random_state=0)}, {150}),
        ({"cv": [(np.arange(90), np.arange(90, 150))]}, {150}),
        ({"cv": TimeSeriesSplit(3)}, {150}),
        ({"racing": True, "n_iter": 15}, {100, 150}),
        ({"patience": 3}, {100, 150}),
    ],
    ids=str,
)
def test_fold_models_join_only_if_together_they_saw_every_row(options, rows_seen):
    members = strictly(search(**options), X, Y).ensemble_.estimators_
    assert len(members) > 1
    assert {member.tree_.n_node_samples[0] for member in members} == rows_seen


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_it(backend):
    with joblib.parallel_config(backend=backend):
        parallel = search(n_jobs=2, racing=True).fit(X, Y)
    assert_array_equal(parallel.predict(X), search(racing=True).fit(X, Y).predict(X))


@pytest.mark.parametrize("first_with", [False, True])
def test_a_resumed_search_gives_the_same_ensemble(first_with, tmp_path):
    search(checkpoint=tmp_path / "run", n_iter=5, ensemble=first_with).fit(X, Y)
    resumed = search(checkpoint=tmp_path / "run").fit(X, Y)
    assert_array_equal(resumed.predict(X_NEW), search().fit(X, Y).predict(X_NEW))


def test_it_can_be_nested():
    with_it, without = (cross_val_score(search(ensemble=e), X, Y, cv=2) for e in (True, False))
    assert with_it.mean() > without.mean()


def test_memory_is_bounded_in_rows_and_in_candidates(monkeypatch):
    alive, peaks, observe = [], [], HeldOut.__call__

    def spy(self, answers):
        (response,) = predictions = observe(self, answers)
        assert response.values.size == 2**14
        alive.append(weakref.ref(response))
        peaks.append(sum(ref() is not None for ref in alive))
        return predictions

    monkeypatch.setattr(HeldOut, "__call__", spy)
    rows = np.zeros((40_000, 1))
    gc.collect()
    search(Constant(), {"value": (0.0, 1.0)}, n_iter=50, cv=2, ensemble=2).fit(rows, rows[:, 0])
    assert len(peaks) == 100
    assert max(peaks) <= 2 * (MAX_WITH_PREDICTIONS + 2)


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (search(KMeans(), {"n_clusters": (2, 4)}), "needs a classifier or a regressor"),
        (search(PCA(), {"n_components": (1, 3)}), "needs a classifier or a regressor"),
        (search(refit=False), "refit=False forbids"),
    ],
)
def test_what_cannot_be_averaged_is_refused_before_any_fit(attempt, reason):
    with pytest.raises(ValueError, match=reason):
        attempt.fit(X, Y)
    assert not hasattr(attempt, "n_splits_")
