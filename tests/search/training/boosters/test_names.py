import pytest
from lightgbm import LGBMClassifier
from sklearn.datasets import load_breast_cancer
from xgboost import XGBClassifier

from dmpsorh_tune import DMPSORHSearchCV, Integer, Real

X, Y = load_breast_cancer(return_X_y=True, as_frame=True)
SHARED = {"learning_rate": (0.05, 1, "log"), "max_depth": (2, 6), "reg_lambda": (0, 10)}


@pytest.mark.parametrize(
    ("model", "extra"),
    [
        (XGBClassifier(n_estimators=8, n_jobs=1), {"min_child_weight": (1, 10)}),
        # LightGBM accepts names that it does not list.
        (LGBMClassifier(n_estimators=8, n_jobs=1, verbose=-1), {"min_data_in_leaf": (5, 50)}),
    ],
)
def test_a_booster_is_tuned_raced_and_resumed(model, extra, tmp_path):
    options = {"cv": 3, "racing": True, "checkpoint": tmp_path / "run", "error_score": "raise"}
    search = DMPSORHSearchCV(model, SHARED | extra, n_iter=10, random_state=0, **options)
    first = search.fit(X, Y).cv_results_["params"]
    assert search.set_params(n_iter=12).fit(X, Y).cv_results_["params"][:10] == first
    assert search.best_score_ > 0.92
    assert search.search_space_["max_depth"] == Integer(2, 6)
    assert search.search_space_["reg_lambda"] == Real(0, 10)


def test_early_stopping_gets_its_validation_set():
    model = XGBClassifier(n_estimators=200, early_stopping_rounds=2, n_jobs=1)
    search = DMPSORHSearchCV(model, {"learning_rate": (0.5, 1)}, n_iter=2, cv=2, random_state=0)
    search.fit(X[100:], Y[100:], eval_set=[(X[:100], Y[:100])], verbose=False)
    assert search.best_estimator_.best_iteration < 100
