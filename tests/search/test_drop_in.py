import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    RandomizedSearchCV,
    cross_validate,
)
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from dmpsorh_tune import DMPSORHSearchCV
from tests.processes import run_python
from tests.search import fakes
from tests.search.fakes import make_search, outcome, run

X, Y = make_classification(60, 5, flip_y=0.2, random_state=0)
GROUPS, WEIGHTS = np.arange(60) % 6, np.linspace(0.1, 3, 60)
ALPHA = {"alpha": (0.01, 1000, "log")}


def tuner(estimator, space, **options):
    return DMPSORHSearchCV(estimator, space, **{"n_iter": 4, "random_state": 0, **options})


def assert_same_as_grid_search(search, *data, **params):
    """Fit, and compare with GridSearchCV on the same candidates."""
    search.fit(*data, **params)
    grid = [{name: [value] for name, value in row.items()} for row in search.cv_results_["params"]]
    shared = {k: getattr(search, k) for k in ("cv", "scoring", "refit", "return_train_score")}
    peer = GridSearchCV(search.estimator, grid, **shared).fit(*data, **params)
    assert list(search.cv_results_) == list(peer.cv_results_)
    for name, expected in peer.cv_results_.items():
        if name != "params":
            assert search.cv_results_[name].dtype == expected.dtype
        if name != "params" and not name.endswith("_time"):
            assert_allclose(search.cv_results_[name], expected, atol=1e-12)
    public = {name for name in vars(peer) if name.endswith("_")}
    assert public <= set(vars(search))
    for name in public & {
        "best_index_",
        "best_params_",
        "best_score_",
        "multimetric_",
        "n_splits_",
    }:
        assert getattr(search, name) == pytest.approx(getattr(peer, name))
    return peer


@parametrize_with_checks(
    [
        tuner(Ridge(), {"alpha": (0.1, 1.0)}, n_iter=2, cv=2, error_score="raise"),
        tuner(LogisticRegression(), {"C": (0.1, 1.0)}, n_iter=2, cv=2, error_score="raise"),
    ],
    expected_failed_checks=lambda search: dict.fromkeys(
        ["check_requires_y_none", *([] if is_classifier(search) else ["check_supervised_y_2d"])],
        "RandomizedSearchCV is excused too",
    ),
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_takes_every_argument_of_randomized_search():
    peer = RandomizedSearchCV(Ridge(), {"alpha": [1]}).get_params(deep=False)
    assert DMPSORHSearchCV(**peer).get_params(deep=False).items() >= peer.items()


@pytest.mark.parametrize("container", [np.array, list, sparse.csr_matrix, pd.DataFrame])
def test_results_equal_grid_searchs(strategy, container):
    search = tuner(RidgeClassifier(), ALPHA, n_iter=12, strategy=strategy, return_train_score=True)
    peer = assert_same_as_grid_search(search, container(X), Y)
    assert_allclose(search.decision_function(X), peer.decision_function(X))


def test_feature_names_are_kept():
    frame = pd.DataFrame(X, columns=list("abcde"))
    assert list(tuner(Ridge(), ALPHA).fit(frame, Y).feature_names_in_) == list("abcde")


def test_a_precomputed_kernel_is_cut_both_ways():
    assert_same_as_grid_search(tuner(SVC(kernel="precomputed"), {"C": (0.1, 10)}), X @ X.T, Y)


def test_an_unsupervised_estimator_needs_no_targets():
    search = tuner(KMeans(n_init=1, random_state=0), {"n_clusters": (2, 6)})
    assert_same_as_grid_search(search, X)
    assert search.transform(X).shape == (60, search.best_params_["n_clusters"])


def two_scores(model, X, y):
    return {"fit": model.score(X, y), "small": -np.abs(model.coef_).sum()}


@pytest.mark.parametrize(
    ("scoring", "refit"),
    [
        (["r2", "neg_mean_absolute_error"], "neg_mean_absolute_error"),
        ({"x": "r2", "y": "explained_variance"}, False),
        (two_scores, "small"),
        (two_scores, lambda results: int(results["mean_test_fit"].argmin())),
        (None, False),
    ],
)
def test_several_metrics_and_every_kind_of_refit(scoring, refit):
    assert_same_as_grid_search(tuner(Ridge(), ALPHA, scoring=scoring, refit=refit), X, Y)


@pytest.mark.parametrize(("refit", "follows"), [("up", 1), ("down", -1), (False, 1), (len, 1)])
def test_the_search_follows_refits_metric_or_else_the_first(strategy, refit, follows):
    scoring = {"up": lambda m, X: m.a + m.b, "down": lambda m, X: -m.a - m.b}
    search = run(scoring=scoring, refit=refit, strategy=strategy, n_iter=30)
    assert follows * (np.median(search.cv_results_["mean_test_up"][15:]) - 1) > 0.4


def test_a_refit_that_names_no_metric_is_refused_at_once(fits):
    with pytest.raises(ValueError, match="refit must be set"):
        run(scoring={"x": lambda m, X: 0, "y": lambda m, X: 0})
    assert not fits
    with pytest.raises(ValueError, match="refit must be set"):
        run(scoring=lambda m, X: {"x": 0, "y": 0})
    assert len(fits) == 1


def test_groups_and_weights_reach_their_consumers(strategy):
    search = tuner(RidgeClassifier(), ALPHA, cv=GroupKFold(3), strategy=strategy)
    peer = assert_same_as_grid_search(search, X, Y, groups=GROUPS, sample_weight=WEIGHTS)
    assert_allclose(search.best_estimator_.coef_, peer.best_estimator_.coef_)


def test_routed_metadata_reaches_its_consumers_also_when_nested(strategy):
    with sklearn.config_context(enable_metadata_routing=True):
        model = RidgeClassifier().set_fit_request(sample_weight="for_fit")
        scorer = make_scorer(accuracy_score).set_score_request(sample_weight="for_score")
        params = {"groups": GROUPS, "for_fit": WEIGHTS, "for_score": WEIGHTS[::-1]}
        common = {"cv": GroupKFold(2), "scoring": scorer}
        space = {"alpha": [0.1, 100.0]}
        search = tuner(model, space, strategy=strategy, **common)
        assert_same_as_grid_search(search, X, Y, **params)
        mine, theirs = (
            cross_validate(inner, X, Y, params=params, return_estimator=True, **common)["estimator"]
            for inner in (search, GridSearchCV(model, space, **common))
        )
    assert_allclose([s.best_score_ for s in mine], [s.best_score_ for s in theirs])


@pytest.mark.parametrize(
    "make_cv",
    [
        lambda: KFold(3, shuffle=True),
        lambda: KFold(3, shuffle=True, random_state=np.random.RandomState(0)),
        lambda: KFold(3, shuffle=True).split(fakes.X),
    ],
)
def test_every_candidate_gets_the_same_folds(strategy, make_cv):
    search = run(cv=make_cv(), scoring=lambda m, X: (2**X).sum(), strategy=strategy, n_iter=10)
    assert all(len(set(search.cv_results_[f"split{i}_test_score"])) == 1 for i in range(3))


def test_fitting_again_equals_a_fresh_fit(strategy):
    search = tuner(Ridge(), ALPHA, n_iter=12, strategy=strategy)
    fresh = clone(search).fit(X, Y)
    search.fit(pd.DataFrame(X[:30], columns=list("abcde")), 1 - Y[:30]).fit(X, Y)
    assert outcome(search) == outcome(fresh)
    assert vars(search).keys() == vars(fresh).keys()


def test_clone_and_pickle_work_before_and_after_and_in_a_new_process(strategy, tmp_path):
    search = make_search(strategy=strategy)
    before = pickle.dumps(search)
    expected = outcome(search.fit(fakes.X))
    assert outcome(clone(search).fit(fakes.X)) == expected
    (tmp_path / "both").write_bytes(pickle.dumps([before, pickle.dumps(search)]))
    code = (
        "import pickle; from tests.search.fakes import *\n"
        "new, fitted = map(pickle.loads, pickle.load(open('both', 'rb')))\n"
        "print(outcome(new.fit(X))); print(outcome(fitted))"
    )
    assert run_python("-c", code, cwd=tmp_path)[0].splitlines() == [str(expected)] * 2


def test_one_seed_gives_one_result_and_leaves_the_global_state(strategy):
    state = np.random.get_state()  # noqa: NPY002
    options = {"strategy": strategy, "racing": True, "wobble": 0.01, "cv": 3}
    assert outcome(run(**options)) == outcome(run(n_jobs=2, **options))
    assert outcome(run(**options)) != outcome(run(**options, random_state=1))
    assert outcome(run(**options, random_state=None)) != outcome(run(**options, random_state=None))
    assert_array_equal(np.random.get_state()[1], state[1])  # noqa: NPY002
    assert np.random.get_state()[2] == state[2]  # noqa: NPY002


@pytest.mark.parametrize(
    "option",
    [{"n_iter": 0}, {"strategy": "gp"}, {"swarm": {}}, {"batch_size": 0}, {"timeout": -1}],
)
def test_a_bad_argument_is_named(option):
    with pytest.raises(ValueError, match=f"'{next(iter(option))}' parameter of DMPSORHSearchCV"):
        run(**option)
