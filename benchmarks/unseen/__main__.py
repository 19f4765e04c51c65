"""Compare test loss and CPU time among tuners, each with 40 candidates and 5 folds."""

import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import optuna
from sklearn.base import clone, is_classifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import RandomizedSearchCV, cross_val_score

from benchmarks import runs
from benchmarks.live.tuners import Draws
from benchmarks.samplers import make_study
from benchmarks.unseen.report import print_report
from benchmarks.unseen.tasks import MODELS, Task, load_task
from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search import estimator

N_ITER = 40
_FLAML_NAMES = {"lightgbm": "lgbm", "xgboost": "xgboost"}
#: For each entrant, the fitted model and the CPU seconds that are not to be counted for it.
Entrants = dict[str, tuple[Any, float]]


def _untuned(task: Task, seed: int) -> Entrants:
    return {"untuned": (clone(task.model).fit(*task.train), 0)}


def _random(task: Task, seed: int) -> Entrants:
    space = {name: Draws(entry) for name, entry in task.space.items()}
    options = {"n_iter": N_ITER, "scoring": task.scoring, "random_state": seed}
    search = RandomizedSearchCV(task.model, space, **options)
    return {"RandomizedSearchCV": (search.fit(*task.train).best_estimator_, 0)}


def _tpe(task: Task, seed: int) -> Entrants:
    def objective(trial: optuna.Trial) -> float:
        model = clone(task.model).set_params(**trial.params)
        return -cross_val_score(model, *task.train, scoring=task.scoring).mean()

    study = make_study("tpe", seed, N_ITER)
    for _ in range(N_ITER):
        study.tell(trial := study.ask(task.space), objective(trial))
    return {"TPE": (clone(task.model).set_params(**study.best_params).fit(*task.train), 0)}


def _flaml(task: Task, seed: int) -> Entrants:
    from flaml import AutoML

    kind = ("classification", "log_loss") if is_classifier(task.model) else ("regression", "mse")
    automl = AutoML(task=kind[0], metric=kind[1], estimator_list=[_FLAML_NAMES[task.family]])
    options = {"eval_method": "cv", "n_splits": 5, "n_jobs": 1, "verbose": 0}
    automl.fit(*task.train, max_iter=N_ITER, seed=seed, **options)
    return {"FLAML": (automl.model.estimator, 0)}


def _dmpsorh(task: Task, seed: int) -> Entrants:
    def timed(*args: Any) -> Any:
        start = time.process_time()
        ensemble = fit_ensemble(*args)
        extra.append(time.process_time() - start)
        return ensemble

    fit_ensemble, extra = estimator.fit_ensemble, []
    options = {"n_iter": N_ITER, "scoring": task.scoring, "random_state": seed}
    search = DMPSORHSearchCV(task.model, ensemble=True, **options)
    with mock.patch.object(estimator, "fit_ensemble", timed):
        search.fit(*task.train)
    return {"winner": (search.best_estimator_, extra[0]), "ensemble": (search.ensemble_, 0)}


TUNERS = {"untuned": _untuned, "random": _random, "tpe": _tpe, "flaml": _flaml, "ours": _dmpsorh}


def run(task: str, tuner: str, seed: int, *, pmlb: Path) -> runs.Row:
    """Return the test loss and the CPU seconds of what a tuner hands back."""
    problem = load_task(task, pmlb, seed)
    with warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        entrants = TUNERS[tuner](problem, seed)
        seconds = time.process_time() - start
        loss = lambda model: -float(get_scorer(problem.scoring)(model, *problem.test))  # noqa: E731
        return {"entrants": {n: [loss(m), seconds - less] for n, (m, less) in entrants.items()}}


if __name__ == "__main__":
    parser = runs.parser("unseen", __doc__, seeds=3, first_seed=10)  # 0 to 2 shaped the defaults
    parser.add_argument("--pmlb", type=Path, help="a folder of PMLB's .tsv.gz files")
    parser.add_argument("--tasks", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=list(TUNERS))
    args = parser.parse_args()
    if args.seeds and not args.pmlb:
        parser.error("give PMLB's files with --pmlb, or --seeds 0 for the stored runs")
    jobs = [
        {"task": task, "tuner": tuner, "seed": seed}
        for seed in runs.seeds(args)
        for task in args.tasks
        for tuner in args.tuners
        if tuner != "flaml" or task.split("/")[0] in _FLAML_NAMES
    ]
    print_report(runs.complete(partial(run, pmlb=args.pmlb), jobs, args))
