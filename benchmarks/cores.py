"""Wall time beside RandomizedSearchCV's for as many candidates. Run it on an idle machine."""

import time
import warnings
import zlib
from typing import Any, Self

import joblib
import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import RandomizedSearchCV

from benchmarks import runs
from dmpsorh_tune import DMPSORHSearchCV

SETTINGS: dict[str, dict[str, Any]] = {
    "RandomizedSearchCV": {},
    "default": {},
    "default, racing": {"racing": True},
    "batch_size=8": {"batch_size": 8},
    "batch_size=8, racing": {"batch_size": 8, "racing": True},
    "auto": {"batch_size": "auto"},
    "auto, racing": {"batch_size": "auto", "racing": True},
}


class Sleeper(BaseEstimator):
    """Scores a noisy bowl. A fit sleeps for a log-normal time that is unrelated to its score."""

    def __init__(self, a: float = 0, b: float = 0, c: float = 0, d: float = 0) -> None:
        self.a, self.b, self.c, self.d = a, b, c, d

    def fit(self, X: np.ndarray) -> Self:
        self.setting_ = np.array([self.a, self.b, self.c, self.d])
        time.sleep(self._chance().lognormal(np.log(0.25), 0.7))
        return self

    def score(self, X: np.ndarray) -> float:
        distance = np.abs(self.setting_ - [0.3, 0.8, 0.15, 0.6]).sum()
        return self._chance(int(X[0, 0])).normal(0, 0.01) - distance

    def _chance(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([zlib.crc32(self.setting_.tobytes()), *key])


def _task(fits: str) -> tuple[str, int, int, Any, dict[str, Any], tuple[np.ndarray, ...]]:
    """Return the back end, the workers, the candidates, the model, its space and the data."""
    if fits == "sleeping":
        space = dict.fromkeys("abcd", stats.uniform(0, 1))
        return "threading", 16, 120, Sleeper(), space, (np.arange(50.0)[:, None],)
    space = {"max_features": stats.uniform(0.05, 0.4), "min_samples_leaf": stats.randint(1, 20)}
    model = RandomForestClassifier(20, random_state=0)
    return "loky", joblib.cpu_count(), 30, model, space, load_digits(return_X_y=True)


def run(fits: str, setting: str, seed: int) -> runs.Row:
    """Time one search, whose workers have been started by a small one before it."""
    backend, n_jobs, n_iter, model, space, data = _task(fits)
    kind = RandomizedSearchCV if setting == "RandomizedSearchCV" else DMPSORHSearchCV
    search = kind(model, space, n_jobs=n_jobs, refit=False, random_state=seed, **SETTINGS[setting])
    with joblib.parallel_config(backend=backend), warnings.catch_warnings(action="ignore"):
        if backend == "loky":
            search.set_params(n_iter=2).fit(*data)
        start = time.perf_counter()
        results = search.set_params(n_iter=n_iter).fit(*data).cv_results_
        seconds = time.perf_counter() - start
    kept = np.isfinite([results[f"split{fold}_test_score"] for fold in range(5)]).sum(axis=0)
    work = kept @ (results["mean_fit_time"] + results["mean_score_time"])
    return {
        "seconds": round(seconds, 2),
        "busy": work / n_jobs / seconds,
        "best": search.best_score_,
    }


if __name__ == "__main__":
    parser = runs.parser("cores", __doc__, seeds=1)
    parser.add_argument("--fits", nargs="+", default=["sleeping", "real"])
    args = parser.parse_args()
    args.jobs = 1
    jobs = [
        {"fits": fits, "setting": setting, "seed": seed}
        for fits in args.fits
        for seed in runs.seeds(args)
        for setting in SETTINGS
        if fits == "sleeping" or "=8" not in setting
    ]
    rows = runs.complete(run, jobs, args)
    for fits in args.fits:
        means = {
            setting: [np.mean([row[key] for row in found]) for key in ("seconds", "busy", "best")]
            for setting in SETTINGS
            if (found := runs.select(rows, fits=fits, setting=setting))
        }
        lines = [
            [
                setting,
                f"{seconds / means['RandomizedSearchCV'][0]:.2f}",
                f"{busy:.0%}",
                f"{best:.3f}",
            ]
            for setting, (seconds, busy, best) in means.items()
        ]
        runs.print_table([f"With {fits} fits", "Wall time", "Busy", "Best score"], lines)
