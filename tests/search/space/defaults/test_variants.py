"""With any solver, kernel or booster of a known model, no default candidate fails."""

import numpy as np
import pytest
from lightgbm import LGBMRegressor
from sklearn.base import is_classifier
from sklearn.datasets import make_friedman1
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVC, SVR, NuSVC, NuSVR
from xgboost import XGBRegressor

from dmpsorh_tune import DMPSORHSearchCV

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning",
    "ignore::scipy.linalg.LinAlgWarning",
    "ignore:X does not have valid feature names",
    "ignore:Singular matrix",
)

X, Y = make_friedman1(90, 5, noise=1, random_state=0)
RARE = (np.quantile(Y, 0.85) < Y).astype(int)
KERNELS = ["rbf", "linear", "poly", "sigmoid"]
MODELS = [
    *(kind(kernel=k, max_iter=2000) for kind in (SVC, SVR, NuSVR) for k in KERNELS),
    *(NuSVC(nu=0.1, kernel=k, max_iter=2000) for k in KERNELS),
    *(KernelRidge(kernel=k) for k in [*KERNELS, "laplacian", "polynomial", "cosine"]),
    KernelRidge(kernel="chi2", gamma=1),
    *(LogisticRegression(solver=s) for s in ("liblinear", "newton-cg", "newton-cholesky", "saga")),
    *(Ridge(solver=s) for s in ("svd", "cholesky", "lsqr", "sparse_cg", "sag")),
    *(KNeighborsRegressor(algorithm=a) for a in ("ball_tree", "kd_tree", "brute")),
    *(MLPRegressor(solver=s, max_iter=2) for s in ("adam", "lbfgs")),
    *(
        LGBMRegressor(boosting_type=b, n_estimators=3, n_jobs=1, verbose=-1)
        for b in ("goss", "GOSS", "dart")
    ),
    LGBMRegressor(data_sample_strategy="GOSS", n_estimators=3, n_jobs=1, verbose=-1),
    *(XGBRegressor(tree_method=m, n_estimators=3, n_jobs=1) for m in ("exact", "approx")),
    XGBRegressor(
        tree_method="exact", updater="grow_colmaker", n_estimators=3, n_jobs=1, verbosity=0
    ),
    *(XGBRegressor(booster=b, n_estimators=3, n_jobs=1, verbosity=0) for b in ("dart", "gblinear")),
]


def search(model, y, n_iter=6):
    options = {"n_iter": n_iter, "cv": 2, "error_score": "raise", "random_state": 0}
    return DMPSORHSearchCV(model, **options).fit(X, y)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_no_default_candidate_fails(model):
    results = search(model, RARE if is_classifier(model) else Y).cv_results_
    assert np.isfinite(results["mean_test_score"]).all()


@pytest.mark.parametrize("kernel", ["laplacian", "polynomial"])
def test_a_kernels_width_is_searched(kernel):
    assert "gamma" in search(KernelRidge(kernel=kernel), Y).search_space_


def test_the_unit_of_the_target_does_not_matter_to_an_svr():
    assert search(SVR(), 1e-5 * Y, 15).best_score_ > 0.9 * search(SVR(), Y, 15).best_score_
