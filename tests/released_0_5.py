"""The programs with which 0.5.0 wrote the fixtures named after it. Neither may change."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from tests.released_0_3 import SlowRidge, search, table


def found_threshold(**options):
    X, y = table(300)
    model = FixedThresholdClassifier(make_pipeline(StandardScaler(), LogisticRegression()))
    options = {"n_iter": 4, "scoring": "f1", **options}
    return search(model, **options).fit(X, (y > np.quantile(y, 0.8)).astype(int))


def checked_ensemble(**options):
    options = {"time_budget": 3, "patience": 3, "ensemble": 2, "cv": 5, **options}
    return search(SlowRidge(alpha=1e4), {"alpha": (0.1, 1e4, "log")}, **options).fit(*table(1500))
