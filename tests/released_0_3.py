"""The programs with which 0.3.0 wrote the fixtures named after it. Neither may change."""

import time

import lightgbm
import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dmpsorh_tune import DMPSORHSearchCV


def table(n_rows):
    rows = np.arange(n_rows)
    X = np.column_stack([rows % 7, rows * 5 % 11, rows * 3 % 13]) + 1.0
    return X, (X[:, 0] * X[:, 1] + rows % 3) / 20


X, Y = table(120)


class SlowRidge(Ridge):
    def fit(self, X, y):
        time.sleep(1e-4 * len(X))
        return super().fit(X, y)


def search(model, space=None, **options):
    return DMPSORHSearchCV(model, space, **{"cv": 2, "random_state": 0, **options})


def booster():
    return lightgbm.LGBMRegressor(n_jobs=1, verbose=-1, random_state=0)


def network():
    return make_pipeline(StandardScaler(), MLPRegressor(random_state=0))


def timed(**options):
    options = {"time_budget": 1, "patience": 4, "ensemble": True, **options}
    return search(Ridge(), {"alpha": (0.1, 1e3, "log")}, **options).fit(X, Y)


def sampled(**options):
    options = {"time_budget": 1, **options}
    return search(SlowRidge(), {"alpha": (0.1, 1e3, "log")}, **options).fit(*table(20_000))


def found_rounds(**options):
    return search(booster(), **{"n_iter": 5, **options}).fit(X, Y)


def timed_booster(**options):
    return search(booster(), **{"time_budget": 1, "patience": 3, **options}).fit(X, Y)


def booster_ensemble(**options):
    options = {"time_budget": 1, "patience": 3, "ensemble": 3, **options}
    return search(booster(), **options).fit(X, Y)


def timed_forest(**options):
    model = ExtraTreesRegressor(max_depth=3, random_state=0)
    return search(model, **{"time_budget": 0.6, "patience": 3, **options}).fit(X, Y)


def counted_network(**options):
    return search(network(), **{"n_iter": 4, **options}).fit(X, Y)


def timed_network(**options):
    return search(network(), **{"time_budget": 2, "patience": 3, **options}).fit(X, Y)
