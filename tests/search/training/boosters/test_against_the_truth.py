"""The rounds that are found, beside training to the end and scoring the rounds one by one."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_classification, make_friedman1
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import check_scoring, make_scorer, mean_pinball_loss
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.training import Monitor, trainer_of
from tests.search.training.boosters.test_early_stopping import KINDS, booster, rounds_of

pytestmark = pytest.mark.filterwarnings("ignore")

N_ROUNDS = 80
RARE = make_classification(1200, 6, n_informative=4, weights=[0.92], flip_y=0.04, random_state=0)
X, _NOISY = make_friedman1(1200, 6, noise=2, random_state=0)
COUNTS = X, np.random.default_rng(0).poisson(np.exp((_NOISY - 14) / 6) * 3) + 1.0
TRAIN, TEST = np.arange(600), np.arange(600, 1200)


def shortage(y, predicted):
    weight = np.where(predicted < y, 9.0, 1.0)
    return weight * (predicted - y), weight


def own_scorer(model, X, y):
    return -np.abs(np.ravel(model.predict(X)) - y).mean()


WEIGHTED = [
    ("lightgbm", {}),
    ("lightgbm", {"is_unbalance": True}),
    ("lightgbm", {"scale_pos_weight": 12, "metric": "None"}),
    ("xgboost", {"scale_pos_weight": 12, "eval_metric": ["auc", "error"]}),
    ("xgboost", {"objective": "multi:softmax", "num_class": 2}),
    ("catboost", {"auto_class_weights": "Balanced"}),
    ("histogram", {"class_weight": "balanced"}),
    ("exact", {}),
]
OBJECTIVES = [
    ("lightgbm", {"objective": "gamma"}),
    ("lightgbm", {"objective": shortage}),
    ("xgboost", {"objective": "count:poisson"}),
    ("xgboost", {"objective": shortage}),
    ("catboost", {"loss_function": "Poisson"}),
    ("catboost", {"loss_function": "Tweedie:variance_power=1.5"}),
    ("histogram", {"loss": "poisson"}),
    ("exact", {"loss": "huber"}),
]
PINBALL = make_scorer(mean_pinball_loss, alpha=0.9, greater_is_better=False)


def found_on_one_fold(model, data, scoring, **options):
    space = {"learning_rate": [0.25], "max_depth": [3]}
    options = {"cv": [(TRAIN, TEST)], "early_stopping": True, "error_score": "raise", **options}
    return DMPSORHSearchCV(model, space, scoring=scoring, **options).fit(*data)


def test_lightgbm_is_the_model_that_was_scored_although_some_rounds_find_no_split():
    model = booster("lightgbm", subsample=0.075, subsample_freq=1, n_estimators=N_ROUNDS)
    search = found_on_one_fold(model, COUNTS, "r2", refit=False)
    plain = model.set_params(**search.best_params_)
    scores = [
        plain.set_params(n_estimators=n)
        .fit(X[TRAIN], COUNTS[1][TRAIN])
        .score(X[TEST], COUNTS[1][TEST])
        for n in range(1, N_ROUNDS + 1)
    ]
    assert plain.booster_.num_trees() < N_ROUNDS
    n_kept = 1 + np.isclose(scores, search.best_score_, rtol=1e-9).nonzero()[0]
    assert search.best_params_["n_estimators"] in np.round(n_kept * trainer_of(plain).growth(2))


def assert_near_the_best(library, model, data, scoring):
    X, y = data
    search = found_on_one_fold(model.set_params(**{rounds_of(library): N_ROUNDS}), data, scoring)
    setting = search.best_params_ | {rounds_of(library): N_ROUNDS}
    whole, scores = clone(model).set_params(**setting), []
    trainer = trainer_of(whole)
    trainer.fit(X[TRAIN], y[TRAIN], {}, Monitor(N_ROUNDS))
    for n_rounds in range(N_ROUNDS, 0, -1):
        trainer.keep(n_rounds)
        scores.append(check_scoring(whole, scoring)(whole, X[TEST], y[TEST]))
    # Within a tenth of the scores' range, or as good as nine rounds in ten.
    least = min(max(scores) - 0.1 * np.ptp(scores), np.quantile(scores, 0.9))
    assert least <= search.best_score_
    assert np.isclose(scores, search.best_score_, rtol=1e-6).any()


@pytest.mark.slow
@pytest.mark.parametrize("scoring", ["f1", "balanced_accuracy", "average_precision", "accuracy"])
@pytest.mark.parametrize(("library", "params"), WEIGHTED, ids=str)
def test_with_rare_classes_the_score_is_near_the_best(library, params, scoring):
    assert_near_the_best(library, booster(library, classifier=True, **params), RARE, scoring)


@pytest.mark.slow
@pytest.mark.parametrize("scoring", [None, PINBALL, own_scorer], ids=["own", "pinball", "function"])
@pytest.mark.parametrize(("library", "params"), OBJECTIVES, ids=lambda v: str(v)[:24])
def test_with_any_objective_the_score_is_near_the_best(library, params, scoring):
    assert_near_the_best(library, booster(library, **params), COUNTS, scoring)


@pytest.mark.parametrize("library", KINDS)
def test_best_params_fitted_on_the_folds_rows_give_the_folds_score(library):
    """The model is scored on rows that it is fitted on, so that the refit has no more rounds."""
    X, y = RARE[0][TRAIN], RARE[1][TRAIN]
    model, rows = booster(library, classifier=True), np.arange(len(y))
    search = found_on_one_fold(model, (X, y), "f1", cv=[(rows, rows)])
    assert search.best_params_[rounds_of(library)] < 200
    rebuilt = clone(model).set_params(**search.best_params_).fit(X, y)
    assert check_scoring(rebuilt, "f1")(rebuilt, X, y) == search.best_score_
    assert np.array_equal(rebuilt.predict_proba(X), search.predict_proba(X))


def test_a_scorer_of_the_users_gets_the_whole_pipeline_and_its_rows():
    def scorer(model, X, y):
        assert X.min() >= 0
        return own_scorer(model, X, y) * len(model.steps) / 2

    model = make_pipeline(StandardScaler(copy=False), booster("lightgbm", learning_rate=0.3))
    space, cv = {"lgbmregressor__max_depth": [3]}, [(TRAIN, TEST)]
    own, named = (
        DMPSORHSearchCV(model, space, scoring=s, cv=cv, early_stopping=True).fit(
            X.copy(), COUNTS[1]
        )
        for s in (scorer, "neg_mean_absolute_error")
    )
    assert (own.best_params_, own.best_score_) == (named.best_params_, named.best_score_)


def test_leaving_one_out_finds_no_skill_in_noise():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 5)), rng.normal(size=30)
    options = {"cv": LeaveOneOut(), "scoring": "neg_mean_absolute_error"}
    search = found_on_one_fold(booster("xgboost"), (X, y), **options)
    assert (
        search.best_score_ < 0.9 * cross_val_score(search.best_estimator_, X, y, **options).mean()
    )


def test_rows_may_be_a_list():
    as_list = found_on_one_fold(booster("lightgbm"), (X.tolist(), COUNTS[1]), None)
    assert as_list.best_score_ == found_on_one_fold(booster("lightgbm"), COUNTS, None).best_score_


def test_a_fitted_xgboost_is_never_set_again():
    import joblib
    from sklearn.ensemble import StackingRegressor

    options = {"n_jobs": None, "n_estimators": 5, "eval_metric": ["rmse", "mae"]}
    frozen = booster("xgboost", **options).fit(*COUNTS)
    before, members = frozen.predict(X), [("a", FrozenEstimator(frozen))]
    model = StackingRegressor(members, booster("xgboost", **options), cv=2)
    search = DMPSORHSearchCV(model, {"final_estimator__max_depth": [2, 3]}, cv=2, n_jobs=2)
    with joblib.parallel_config(backend="threading"):
        search.set_params(ensemble=True, error_score="raise").fit(*COUNTS)
    assert np.isfinite(search.predict(X)).all()
    assert np.array_equal(frozen.predict(X), before)
