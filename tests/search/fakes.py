"""Estimators whose score is a plain function of their parameters."""

import math
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator

from dmpsorh_tune import DMPSORHSearchCV

X = np.arange(30.0).reshape(-1, 1)
SQUARE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}
#: Called with each model that is fitted in this process. Tests patch it to spy or to interrupt.
HOOKS = {"on_fit": lambda model: None}


def bowl(a, b):
    return -((a - 0.3) ** 2) - (b - 0.7) ** 2


class Formula(BaseEstimator):
    """Scores ``formula(a, b)`` plus a little that depends on the fold. Fits if that has a value."""

    def __init__(self, a=0.5, b=0.5, formula=bowl, wobble=0.0, log=None):
        self.a, self.b, self.formula, self.wobble, self.log = a, b, formula, wobble, log

    def fit(self, X, y=None):
        HOOKS["on_fit"](self)
        if self.log:
            with Path(self.log).open("a") as file:
                file.write(f"{self.a} {self.b}\n")
        self.value_ = self.formula(self.a, self.b)
        return self

    def score(self, X, y=None):
        return self.value_ + (self.wobble and self.wobble * math.sin(np.sum(X) * (1 + self.a)))


def flat(a, b):
    return 0.0


def make_search(space=SQUARE, formula=bowl, *, wobble=0.0, log=None, **options):
    options = {"cv": 2, "n_iter": 20, "random_state": 0, **options}
    return DMPSORHSearchCV(Formula(formula=formula, wobble=wobble, log=log), space, **options)


def run(*args, **options):
    return make_search(*args, **options).fit(X)


def column(search, name):
    return [params[name] for params in search.cv_results_["params"]]


def outcome(search):
    """Return all results but the times, in a form that == compares."""
    results = search.cv_results_
    scores = {k: repr(v.tolist()) for k, v in results.items() if "_test_" in k or "_train_" in k}
    return results["params"], scores, search.best_index_
