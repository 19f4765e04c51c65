"""What a time budget promises, over random laws of cost, failures, splitters and workers."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import KFold, TimeSeriesSplit

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.engine.simulation import NOW, simulate

BUDGET = 60
SPACE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}


@dataclass
class Scenario:
    n_rows: int
    #: Of the model as given on all the rows: the seconds, their fixed part, and the rest's power.
    seconds: float
    fixed: float
    power: float
    #: The dearest setting costs this multiple of the cheapest.
    spread: float
    start_up: float
    min_rows: int
    fails_above: float
    best: np.ndarray
    cv: object
    n_jobs: int
    ensemble: bool
    rng: np.random.Generator
    ready_at: list = field(default_factory=list)


@cache
def scenario(seed):
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    seconds = BUDGET * math.exp(rng.uniform(math.log(0.04), math.log(3)))
    return Scenario(
        n_rows=one_of(2000, 6000, 20_000),
        seconds=seconds,
        fixed=min(seconds * one_of(0.01, 0.1, 0.7), 0.06 * BUDGET),
        power=one_of(1, 1, 1.2, 2),
        spread=one_of(1, 3, 10),
        start_up=one_of(0, 0, 0.15 * BUDGET),
        min_rows=one_of(0, 0, 0, 300),
        fails_above=one_of(1, 1, 0.7),
        best=rng.random(2),
        cv=one_of(KFold(5), KFold(3), TimeSeriesSplit(4)),
        n_jobs=one_of(1, 1, 2, 4, 8),
        ensemble=one_of(False, False, True),
        rng=rng,
    )


class Costly(RegressorMixin, BaseEstimator):
    """Is off by the setting's distance from the best. `a` also sets the cost."""

    def __init__(self, seed=0, a=0.5, b=0.5):
        self.seed, self.a, self.b = seed, a, b

    def fit(self, X, y):
        s = scenario(self.seed)
        if len(X) < s.min_rows or self.b > s.fails_above:
            raise ValueError("it cannot be fitted")
        s.ready_at.append(NOW[0] + s.start_up)
        growing = (s.seconds - s.fixed) * (len(X) / s.n_rows) ** s.power
        seconds = s.fixed + growing * s.spread ** (self.a - 0.5)
        NOW[0] = max(NOW[0], s.ready_at[0]) + seconds * s.rng.uniform(0.99, 1.01)
        self.error_, self.rows_ = np.subtract([self.a, self.b], s.best), X[:, 0]
        return self

    def predict(self, X):
        return np.where(X[:, 0] % 2, *self.error_)


def scoring(model, X, y):
    return -np.mean(model.predict(X) ** 2)


def broken_promises(seed):
    scenario.cache_clear()
    s, NOW[0] = scenario(seed), 0.0
    X, y = np.arange(s.n_rows)[:, None], np.arange(s.n_rows) % 3
    options = {"cv": s.cv, "n_jobs": s.n_jobs, "ensemble": s.ensemble, "random_state": seed}
    search = DMPSORHSearchCV(Costly(seed), SPACE, time_budget=BUDGET, scoring=scoring, **options)
    with warnings.catch_warnings(action="ignore"):
        search.set_params(strategy="direct").fit(X, y)
    rows, is_affordable = search.best_estimator_.rows_, s.seconds <= BUDGET / 3
    faults = {
        # The time of a model that is not affordable can only be forecast, from samples.
        "late": NOW[0] > (1.05 if is_affordable else 1.1) * BUDGET,
        "short of rows": is_affordable and len(rows) < s.n_rows,
        "without the latest rows": isinstance(s.cv, TimeSeriesSplit) and rows[-1] < s.n_rows - 1,
        "worse": is_affordable and scoring(search, X, y) < -np.mean((0.5 - s.best) ** 2) - 1e-9,
        "idle": is_affordable and NOW[0] < 0.6 * BUDGET,
        "misreported": search.best_score_ != np.nanmax(search.cv_results_["mean_test_score"]),
    }
    return [name for name, is_broken in faults.items() if is_broken]


@pytest.mark.parametrize(
    "first_seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(50, 300, 50))]
)
def test_no_promise_is_broken(first_seed, monkeypatch):
    simulate(monkeypatch)
    found = {seed: broken_promises(seed) for seed in range(first_seed, first_seed + 50)}
    assert {seed: faults for seed, faults in found.items() if faults} == {}
