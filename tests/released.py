"""The programs with which 0.2.0 wrote the fixtures named after it. Neither may change."""

import lightgbm
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

from dmpsorh_tune import DMPSORHSearchCV, default_space

ROWS = np.arange(60)
X = np.column_stack([ROWS % 7, ROWS * 5 % 11, ROWS * 3 % 13]) + 1.0
Y = X[:, 0] * X[:, 1] + ROWS % 3
LABELS = np.array(["low", "middle", "high"])[np.digitize(Y, [12, 30])]


class Features(TransformerMixin, BaseEstimator):
    def __init__(self, use_log=False, cache_dir=None):
        self.use_log, self.cache_dir = use_log, cache_dir

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return np.log(X) if self.use_log else X


def search(model, space=None, **options):
    options = {"n_iter": 5, "cv": 3, "random_state": 0, **options}
    return DMPSORHSearchCV(model, space or default_space(model), **options)


def forest(**options):
    return search(RandomForestRegressor(3, random_state=0), **options).fit(X, Y)


def svr(**options):
    return search(make_pipeline(StandardScaler(), SVR()), ensemble=True, **options).fit(X, Y)


def svc(**options):
    return search(SVC(), ensemble=True, **options).fit(X, LABELS)


def bayes(**options):
    options = {"scoring": ["accuracy", "f1_macro"], "refit": "accuracy", **options}
    model, space = GaussianNB(), {"var_smoothing": (1e-3, 1.0, "log")}
    return search(model, space, ensemble=True, racing=True, **options).fit(X, LABELS)


def booster(**options):
    model = lightgbm.LGBMRegressor(n_jobs=1, verbose=-1, random_state=0)
    return search(model, **options).fit(X, Y)


def own_step(use_log=True, **options):
    model = make_pipeline(Features(use_log, cache_dir="cache"), Ridge())
    return search(model, **options).fit(X, Y)


def nested(**options):
    model = search(make_pipeline(StandardScaler(), Ridge()), **options)
    return cross_validate(model, X, Y, cv=2, return_estimator=True, error_score="raise")[
        "estimator"
    ]
