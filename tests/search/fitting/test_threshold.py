"""The decision threshold of a ``FixedThresholdClassifier`` is found for each candidate."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import check_scoring, f1_score, make_scorer
from sklearn.model_selection import FixedThresholdClassifier, LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.any_estimator import nesting_of
from tests.search.engine.simulation import simulate
from tests.search.training.boosters.test_early_stopping import KINDS, booster, rounds_of

X, Y = make_classification(
    1600, 6, weights=[0.9], n_clusters_per_class=1, class_sep=0.5, flip_y=0, random_state=1
)
TRAIN, TEST = np.arange(800), np.arange(800, 1600)
MODEL = FixedThresholdClassifier(LogisticRegression())


def search(model=MODEL, space=None, **options):
    space = space or {f"{nesting_of(model).prefix}C": [0.3, 1.0]}
    options = {"cv": [(TRAIN, TEST)], "scoring": "f1", "random_state": 0, **options}
    return DMPSORHSearchCV(model, space, error_score="raise", **options)


def plain_score(found, y=Y, **changes):
    plain = clone(found.estimator).set_params(**found.best_params_ | changes)
    return check_scoring(plain, found.scoring)(plain.fit(X[TRAIN], y[TRAIN]), X[TEST], y[TEST])


def cost(y, predicted):
    return 5 * np.sum(y > predicted) + np.sum(y < predicted)


def own_scorer(model, X, y):
    return -cost(y, model.predict(X))


def by_halves(model, X, y):
    return own_scorer(model, X[::2], y[::2]) + own_scorer(model, X[1::2], y[1::2])


@pytest.mark.parametrize(
    "scoring",
    ["f1", "balanced_accuracy", make_scorer(cost, greater_is_better=False), own_scorer, by_halves],
    ids=["f1", "balanced", "cost", "function", "halves"],
)
def test_it_is_near_the_best_and_gives_the_folds_score(scoring):
    found = search(scoring=scoring).fit(X, Y)
    assert plain_score(found) == found.best_score_
    assert found.best_estimator_.threshold == found.best_params_["threshold"]
    best = max(plain_score(found, threshold=value) for value in np.linspace(0.02, 0.6, 30))
    assert best - found.best_score_ <= 0.15 * (best - plain_score(found, threshold=0.5))


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (make_pipeline(StandardScaler(), MODEL), "fixedthresholdclassifier__threshold"),
        (FixedThresholdClassifier(make_pipeline(StandardScaler(), MODEL.estimator)), "threshold"),
        (FixedThresholdClassifier(LinearSVC()), "threshold"),
        (clone(MODEL).set_params(pos_label="no"), "threshold"),
        (clone(MODEL).set_params(response_method="decision_function"), "threshold"),
    ],
    ids=["in a pipeline", "around a pipeline", "decisions", "pos_label", "response_method"],
)
def test_any_nesting_labels_and_response(model, name):
    y = np.where(Y, "yes", "no")
    found = search(model, scoring=make_scorer(f1_score, pos_label="yes")).fit(X, y)
    assert plain_score(found, y) == found.best_score_ > plain_score(found, y, **{name: "auto"})


def test_the_model_predicts_once_for_all_the_thresholds(monkeypatch):
    predict, calls = LogisticRegression.predict_proba, []

    def predict_proba(*args):
        calls.append(1)
        return predict(*args)

    monkeypatch.setattr(LogisticRegression, "predict_proba", predict_proba)
    search(scoring=own_scorer, n_iter=1, refit=False).fit(X, Y)
    assert len(calls) == 2  # and once more for the fold's score


@pytest.mark.parametrize(
    ("model", "space", "scoring", "expected"),
    [
        (clone(MODEL).set_params(threshold=0.4), None, "f1", 0.4),
        (MODEL, {"threshold": [0.4]}, "f1", 0.4),
        (MODEL, {"threshold": ["auto"]}, "f1", "auto"),
        (MODEL, None, "neg_log_loss", "auto"),
        (MODEL, None, lambda model, X, y: model.predict_proba(X).std(), "auto"),
    ],
)
def test_one_that_is_set_searched_or_of_no_effect_is_left_alone(model, space, scoring, expected):
    assert search(model, space, scoring=scoring).fit(X, Y).best_estimator_.threshold == expected


def test_the_scorers_weights_move_it():
    with sklearn.config_context(enable_metadata_routing=True):
        scoring = make_scorer(lambda y, labels, sample_weight: -sample_weight @ (y != labels))
        model = FixedThresholdClassifier(LogisticRegression().set_fit_request(sample_weight=False))
        found = search(model, scoring=scoring.set_score_request(sample_weight=True))
        found.fit(X, Y, sample_weight=1.0 + 4 * Y)
    assert found.best_params_ == search(scoring=own_scorer).fit(X, Y).best_params_


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("library", KINDS)
def test_a_booster_inside_finds_its_rounds(library, monkeypatch):
    monkeypatch.setattr("dmpsorh_tune.search.training.trainer._MAX_GROWTH", 1)
    model = FixedThresholdClassifier(booster(library, classifier=True, max_depth=2))
    found = search(model, {"estimator__learning_rate": [0.4]}, early_stopping=True).fit(X, Y)
    assert found.best_params_["threshold"] == found.best_estimator_.threshold
    assert found.best_params_[f"estimator__{rounds_of(library)}"] < 100
    assert plain_score(found) == found.best_score_ >= plain_score(found, threshold=0.5)


def test_leaving_one_out_finds_no_skill_in_noise():
    rng = np.random.default_rng(0)
    found = search(cv=LeaveOneOut(), scoring="accuracy", n_iter=1)
    assert found.fit(rng.normal(size=(30, 3)), np.arange(30) % 2).best_score_ < 0.7


def test_workers_a_resume_a_list_and_an_ensemble_keep_it(tmp_path):
    models = [MODEL, FixedThresholdClassifier(LinearSVC())]
    spaces = [{"estimator__C": (0.001, 1.0, "log")}] * 2
    options = {"cv": 3, "n_iter": 6, "ensemble": 3}
    expected = search(models, spaces, **options).fit(X, Y)
    resumed = search(models, spaces, checkpoint=tmp_path / "run", n_jobs=2, **options)
    resumed.set_params(n_iter=3).fit(X, Y).set_params(n_iter=6).fit(X, Y)
    assert resumed.cv_results_["params"] == expected.cv_results_["params"]
    members = resumed.ensemble_
    assert [m.threshold for m in members.estimators_] == [
        p["model__threshold"] for p in members.params_
    ]
    assert resumed.predict(X).mean() > 1.5 * LogisticRegression().fit(X, Y).predict(X).mean()


@pytest.mark.parametrize(
    "inner", [LogisticRegression(), HistGradientBoostingClassifier(max_iter=5)]
)
def test_under_a_budget_the_model_as_given_finds_its_threshold_too(inner, monkeypatch):
    simulate(monkeypatch)
    space = {"estimator__random_state": [0, 1]}
    found = search(FixedThresholdClassifier(inner), space, cv=3, time_budget=600).fit(X, Y)
    assert all(params["threshold"] < 0.4 for params in found.cv_results_["params"])
    assert found.best_estimator_.threshold == found.best_params_["threshold"]


@pytest.mark.parametrize(
    ("model", "scoring", "is_advised"),
    [
        (LogisticRegression(), "balanced_accuracy", True),
        (LogisticRegression(), make_scorer(cost, greater_is_better=False), True),
        (LogisticRegression(class_weight="balanced"), "balanced_accuracy", False),
        (LogisticRegression(), "accuracy", False),
        (LogisticRegression(), "roc_auc", False),
        (MODEL, "balanced_accuracy", False),
        (clone(MODEL).set_params(threshold=0.9), "balanced_accuracy", False),
    ],
)
def test_the_summary_says_when_one_would_plainly_help(model, scoring, is_advised, tmp_path):
    found = search(model, scoring=scoring, checkpoint=tmp_path / "run")
    for _ in ("new", "resumed"):
        assert ("FixedThresholdClassifier(model)" in found.fit(X, Y).summary()) == is_advised


def test_luck_on_few_rows_is_no_reason_for_that_advice():
    for seed in range(5):
        data = make_classification(200, 6, random_state=seed)
        assert "Threshold" not in search(LogisticRegression(), cv=3).fit(*data).summary()
