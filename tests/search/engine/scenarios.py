"""Random timed searches in simulated time, and the promises that each may break."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import KFold, TimeSeriesSplit

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.training import Trainer, libraries
from tests.search.engine.simulation import NOW

BUDGET = 60
SPACE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}


@dataclass
class Model:
    """How one model of a scenario behaves."""

    #: Of the model as given on all the rows: the seconds, their fixed part, and the rest's power.
    seconds: float
    fixed: float
    power: float
    #: The dearest setting costs this multiple of the cheapest.
    spread: float
    in_steps: bool
    min_rows: int
    fails_above: float
    best: np.ndarray


@dataclass
class Scenario:
    n_rows: int
    models: list
    start_up: float
    #: A fit's time varies by up to this share, and a fold's score by about this much.
    time_noise: float
    score_noise: float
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

    def model():
        seconds = BUDGET * math.exp(rng.uniform(math.log(0.04), math.log(3)))
        in_steps = one_of(False, False, True)
        return Model(
            seconds=seconds,
            fixed=min(seconds * one_of(0.01, 0.1, 0.7), 0.06 * BUDGET),
            power=1 if in_steps else one_of(1, 1, 1.2, 2),
            spread=one_of(1, 3, 10),
            in_steps=in_steps,
            min_rows=one_of(0, 0, 0, 300),
            fails_above=one_of(1, 1, 0.7),
            best=rng.random(2),
        )

    return Scenario(
        n_rows=one_of(2000, 6000, 20_000),
        models=[model() for _ in range(one_of(1, 1, 1, 3))],
        start_up=one_of(0, 0, 0.15 * BUDGET),
        time_noise=one_of(0.01, 0.1),
        score_noise=one_of(0, 0.05),
        cv=one_of(KFold(5), KFold(3), TimeSeriesSplit(4)),
        n_jobs=one_of(1, 1, 2, 4, 8),
        ensemble=one_of(False, False, True),
        rng=rng,
    )


class Costly(RegressorMixin, BaseEstimator):
    """Is off by the setting's distance from the best. `a` also sets the cost."""

    def __init__(self, seed=0, index=0, a=0.5, b=0.5, n_estimators=20):
        self.seed, self.index, self.a, self.b = seed, index, a, b
        self.n_estimators = n_estimators

    def fit(self, X, y, is_done=lambda n_steps: False):
        s = scenario(self.seed)
        own = s.models[self.index]
        if len(X) < own.min_rows or self.b > own.fails_above:
            raise ValueError("it cannot be fitted")
        s.ready_at.append(NOW[0] + s.start_up)
        growing = (own.seconds - own.fixed) * (len(X) / s.n_rows) ** own.power
        noise = 1 + s.time_noise * s.rng.uniform(-1, 1)
        NOW[0] = max(NOW[0], s.ready_at[0]) + noise * own.fixed
        for n_steps in range(1, 1 + self.n_estimators):
            NOW[0] += noise * growing * own.spread ** (self.a - 0.5) / 20
            if is_done(n_steps):
                break
        self.error_, self.rows_ = np.subtract([self.a, self.b], own.best), X[:, 0]
        return self

    def predict(self, X):
        return np.where(X[:, 0] % 2, *self.error_)


class CostlyInSteps(Costly):
    """A deadline can end it, once `teach_steps` has been called."""


class CostlyTrainer(Trainer):
    def obstacle(self):
        return None

    def validation_obstacle(self):
        return "it has no curve"

    def fit(self, X, y, params, monitor):
        self.model.fit(X, y, is_done=monitor.count)

    def keep(self, n_steps):
        pass


def teach_steps(monkeypatch):
    monkeypatch.setitem(libraries._TRAINERS, ("tests", "CostlyInSteps"), CostlyTrainer)
    monkeypatch.setattr(libraries, "_KNOWN", libraries._KNOWN | {"tests"})


def noisy_score(seed, predictions, X):
    """Return the true score, plus luck that depends on the predictions and on the fold."""
    luck = np.random.default_rng([int(X[-1, 0]), int(1e6 * abs(predictions[0]))]).normal()
    return -np.mean(predictions**2) + scenario(seed).score_noise * luck


def play(seed):
    scenario.cache_clear()
    s, NOW[0] = scenario(seed), 0.0
    X, y = np.arange(s.n_rows)[:, None], np.arange(s.n_rows) % 3
    models = [(CostlyInSteps if m.in_steps else Costly)(seed, k) for k, m in enumerate(s.models)]
    search = DMPSORHSearchCV(
        models if models[1:] else models[0],
        [SPACE] * len(models) if models[1:] else SPACE,
        time_budget=BUDGET,
        scoring=lambda model, X, y: noisy_score(seed, model.predict(X), X),
        strategy="direct",
        **{"cv": s.cv, "n_jobs": s.n_jobs, "ensemble": s.ensemble, "random_state": seed},
    )
    with warnings.catch_warnings(action="ignore"):
        return search.fit(X, y)


def broken_promises(seed):
    search, s = play(seed), scenario(seed)
    model = search.best_estimator_
    own = s.models[model.index]
    is_affordable = own.seconds <= BUDGET / 3
    loss, untuned = np.mean(model.error_**2), np.mean((0.5 - own.best) ** 2)
    faults = {
        "late": NOW[0] > 1.1 * BUDGET,
        "short of rows": is_affordable and len(model.rows_) < s.n_rows,
        "without the latest rows": isinstance(s.cv, TimeSeriesSplit)
        and model.rows_[-1] < s.n_rows - 1,
        # Luck on two folds can still hide a loss as large as the noise of both.
        "worse": loss > untuned + 2 * s.score_noise + 1e-9,
        "idle": is_affordable and NOW[0] < 0.6 * BUDGET,
        "idle in silence": search.stop_reason_ == "time_budget" and NOW[0] < 0.85 * BUDGET,
        "misreported": search.best_score_ != np.nanmax(search.cv_results_["mean_test_score"]),
    }
    return [name for name, is_broken in faults.items() if is_broken]
