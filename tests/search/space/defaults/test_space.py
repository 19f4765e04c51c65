import inspect

import numpy as np
import pytest
from catboost import CatBoostClassifier, CatBoostRegressor
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.base import is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, SGDRegressor
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.naive_bayes import GaussianNB, MultinomialNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.utils import all_estimators, get_tags
from xgboost import XGBClassifier, XGBRegressor, XGBRFRegressor

from dmpsorh_tune import Categorical, DMPSORHSearchCV, Integer, Real, default_space
from dmpsorh_tune.search.space.defaults.ranges import OFFERS
from tests.processes import run_python

X, Y = make_classification(64, 5, random_state=0)
LISTED = {*" ".join(OFFERS["sklearn"]).split(), "Lasso", "ExtraTreeClassifier"}
STRENGTH = "alpha" if hasattr(LogisticRegression(), "alpha") else "C"  # renamed in 1.10
QUIET = {"thread_count": 1, "verbose": 0, "allow_writing_files": False}
MODELS = [
    *(kind() for name, kind in all_estimators() if name in LISTED and "Passive" not in name),
    *(SVC(kernel=kernel) for kernel in ("linear", "poly", "sigmoid")),
    LogisticRegression(solver="saga"),
    MLPClassifier(solver="lbfgs"),
    LGBMClassifier(n_jobs=1, verbose=-1),
    LGBMRegressor(n_jobs=1, verbose=-1, data_sample_strategy="goss"),
    XGBClassifier(n_jobs=1),
    XGBRegressor(n_jobs=1, tree_method="exact"),
    XGBRegressor(n_jobs=1, booster="gblinear"),
    XGBRFRegressor(n_jobs=1),
    CatBoostClassifier(iterations=20, **QUIET),
    CatBoostRegressor(**QUIET, depth=2),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_default_space_fits_on_small_data(model):
    space = default_space(model)
    assert all(isinstance(entry, Real | Integer | Categorical) for entry in space.values())
    y = Y if is_classifier(model) else np.exp(X[:, 0] / 3)
    options = {"n_iter": 6, "cv": [(np.arange(40), np.arange(40, 64))], "refit": False}
    search = DMPSORHSearchCV(model, space, error_score="raise", random_state=0, **options)
    search.fit(X > 0 if get_tags(model).input_tags.positive_only else X, y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert len(set(map(str, search.cv_results_["params"]))) == 6


@pytest.mark.parametrize(
    ("model", "present", "absent"),
    [
        (SVC(), "C gamma", "degree coef0"),
        (SVC(kernel="linear"), "C", "gamma"),
        (SVR(C=3), "gamma epsilon", "C"),
        (LogisticRegression(), STRENGTH, "l1_ratio penalty"),
        (SGDRegressor(penalty=None), "eta0", "alpha l1_ratio"),
        (RandomForestClassifier(bootstrap=False), "max_features", "max_samples"),
        (MLPClassifier(solver="lbfgs"), "alpha", "learning_rate_init batch_size"),
        (MultinomialNB(), "alpha", ""),
        (GaussianNB(), "var_smoothing", ""),
        (LGBMRegressor(), "subsample subsample_freq", ""),
        (LGBMRegressor(bagging_freq=3), "subsample", "subsample_freq"),
        (LGBMRegressor(min_data_in_leaf=5, eta=0.1), "", "min_child_samples learning_rate"),
        (LGBMRegressor(boosting="goss"), "num_leaves", "subsample subsample_freq"),
        (XGBRegressor(eta=0.1, n_estimators=7), "max_depth", "learning_rate n_estimators"),
        (XGBRFRegressor(), "max_depth", "learning_rate"),
        (CatBoostRegressor(n_estimators=9, max_depth=2), "learning_rate", "iterations depth"),
        (Ridge(alpha=2), "alpha", ""),  # or there would be nothing to search
    ],
)
def test_it_respects_what_the_user_fixed(model, present, absent):
    names = default_space(model).keys()
    assert names >= set(present.split())
    assert not names & set(absent.split())


class Mine(Ridge):
    def __init__(self, alpha=5.0):
        super().__init__(alpha=alpha)


def test_it_looks_through_wrappers_and_follows_subclasses():
    inner = make_pipeline(StandardScaler(), SVC(kernel="linear"))
    assert list(default_space(CalibratedClassifierCV(inner))) == ["estimator__svc__C"]
    members = [("a", TransformedTargetRegressor(Mine())), ("b", FrozenEstimator(SVR().fit(X, Y)))]
    assert list(default_space(VotingRegressor(members))) == ["a__regressor__alpha"]


def test_an_unknown_model_is_shown_how_to_write_a_space():
    with pytest.raises(ValueError, match=r"nothing to tune in LinearRegression\(\).*Real\("):
        default_space(LinearRegression())
    with pytest.raises(TypeError, match=r"such as SVC\(\)"):
        default_space(SVC)


def test_it_imports_no_booster():
    code = (
        "import sys, sklearn.svm, dmpsorh_tune; dmpsorh_tune.default_space(sklearn.svm.SVC())\n"
        "print({'lightgbm', 'xgboost', 'catboost'} & sys.modules.keys())"
    )
    assert run_python("-c", code)[0] == "set()\n"


def test_a_model_within_a_fixed_threshold_keeps_its_space_and_the_threshold_is_not_in_it():
    own = default_space(LGBMClassifier(), X, Y)
    wrapped = default_space(FixedThresholdClassifier(LGBMClassifier()), X, Y)
    assert wrapped == {f"estimator__{name}": range_ for name, range_ in own.items()}


@pytest.mark.parametrize(
    ("params", "names"),
    [
        ({}, {"lr", "batch_size"}),
        ({"optimizer__lr": 0.002}, {"batch_size"}),
        ({"iterator_train__batch_size": 8}, {"lr"}),
    ],
)
def test_what_skorch_would_overrule_is_not_searched(params, names):
    torch, skorch = pytest.importorskip("torch"), pytest.importorskip("skorch")
    space = default_space(skorch.NeuralNetRegressor(torch.nn.Linear, **params), X, Y)
    assert space.keys() == names | {"optimizer__weight_decay"}


@pytest.mark.parametrize("name", ["Adadelta", "Adagrad", "Adam", "AdamW", "LBFGS", "RMSprop"])
def test_the_rates_hold_the_optimisers_own_default(name):
    torch, skorch = pytest.importorskip("torch"), pytest.importorskip("skorch")
    optimizer = getattr(torch.optim, name)
    rates = default_space(skorch.NeuralNetRegressor(torch.nn.Linear, optimizer=optimizer))["lr"]
    assert rates.low < inspect.signature(optimizer).parameters["lr"].default < rates.high
