"""Run one tuner on one task."""

from __future__ import annotations

import time
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import get_scorer
from sklearn.model_selection import HalvingRandomSearchCV, RandomizedSearchCV, cross_val_score

from benchmarks.live.tasks import N_FOLDS, Task, load_task
from benchmarks.runs import Row

N_CANDIDATES = 50


@dataclass(frozen=True)
class Trace:
    """For each candidate: its settings, its score (NaN unless fully scored) and its fits."""

    params: list[dict[str, Any]]
    scores: list[float]
    fits: list[int]


@dataclass(frozen=True)
class Draws:
    """An Optuna distribution in the form that scikit-learn's searches draw from."""

    distribution: BaseDistribution

    def rvs(self, random_state: np.random.RandomState) -> Any:
        sampler = optuna.samplers.RandomSampler(random_state.randint(2**31))
        return sampler.sample_independent(None, None, "", self.distribution)


def _model(task: Task, params: dict[str, Any]) -> Any:
    return clone(task.estimator).set_params(**params)


def _score(task: Task, params: dict[str, Any]) -> float:
    scores = cross_val_score(_model(task, params), *task.train, cv=task.cv, scoring=task.scoring)
    return float(scores.mean())


def _search(kind: Any, task: Task, space: Any, seed: int, **options: Any) -> Any:
    options |= {"scoring": task.scoring, "cv": task.cv, "refit": False, "random_state": seed}
    return kind(task.estimator, space, **options).fit(*task.train)


def _trace(results: dict[str, Any]) -> Trace:
    folds = np.array([results[f"split{i}_test_score"] for i in range(N_FOLDS)])
    fits = np.isfinite(folds).sum(axis=0)
    return Trace(results["params"], folds.mean(axis=0).tolist(), fits.tolist())


def _random(task: Task, seed: int) -> Trace:
    space = {name: Draws(entry) for name, entry in task.space.items()}
    return _trace(_search(RandomizedSearchCV, task, space, seed, n_iter=N_CANDIDATES).cv_results_)


def _halving(task: Task, seed: int) -> Trace:
    space = {name: Draws(entry) for name, entry in task.space.items()}
    # A floor of a ninth of the rows gives three rounds, the last on nearly all of them.
    options = {"n_candidates": N_CANDIDATES, "min_resources": len(task.train[1]) // 9}
    search = _search(HalvingRandomSearchCV, task, space, seed, **options)
    # Its own scores are on subsamples, so the winner is scored again on the common folds.
    best = search.best_params_
    return Trace([best], [_score(task, best)], [N_FOLDS * sum(search.n_candidates_)])


def _optuna(sampler: str, task: Task, seed: int) -> Trace:
    make = getattr(optuna.samplers, sampler)
    study = optuna.create_study(direction="maximize", sampler=make(seed=seed))
    for _ in range(N_CANDIDATES):
        trial = study.ask(task.space)
        study.tell(trial, _score(task, trial.params))
    trials = study.trials
    return Trace([t.params for t in trials], [t.value for t in trials], [N_FOLDS] * len(trials))


def _dmpsorh(task: Task, seed: int, n_iter: int = N_CANDIDATES, **options: Any) -> Trace:
    from dmpsorh_tune import DMPSORHSearchCV

    search = _search(DMPSORHSearchCV, task, task.space, seed, n_iter=n_iter, **options)
    return _trace(search.cv_results_)


TUNERS = {
    "guided": _dmpsorh,
    "racing": partial(_dmpsorh, racing=True),
    "racing-equal-fits": partial(_dmpsorh, racing=True, n_iter=5 * N_CANDIDATES // 2),
    "direct": partial(_dmpsorh, strategy="direct"),
    "random": _random,
    "halving": _halving,
    "tpe": partial(_optuna, "TPESampler"),
    "gp": partial(_optuna, "GPSampler"),
}


def run(task: str, tuner: str, seed: int, *, pmlb: Path | None) -> Row:
    """Return each candidate's score and fits, and the winner's score on the test split."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = load_task(task, pmlb)
    with warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        trace = TUNERS[tuner](problem, seed)
        seconds = time.process_time() - start
        n = len(trace.scores)
        if tuner == "racing-equal-fits":
            n = int(np.sum(np.cumsum(trace.fits) <= N_FOLDS * N_CANDIDATES))
            seconds *= sum(trace.fits[:n]) / sum(trace.fits)
        winner = _model(problem, trace.params[np.nanargmax(trace.scores[:n])]).fit(*problem.train)
        test = get_scorer(problem.scoring)(winner, *problem.test)
    return {
        "scores": [None if np.isnan(score) else round(score, 7) for score in trace.scores[:n]],
        "fits": trace.fits[:n],
        "test": round(float(test), 7),
        "seconds": round(seconds, 2),
    }
