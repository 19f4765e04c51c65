"""Loss on a budget of boosting rounds, with LightGBM's learning rate searched."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import optuna
import pandas as pd
from sklearn.model_selection import train_test_split

from benchmarks import runs
from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

ROUNDS, BUDGETS = 200, (5, 10, 20)  # the budgets are in full trainings
TABLES = ("phoneme", "churn", "magic", "197_cpu_act", "537_houses", "503_wind")
N_TRAIN, N_VALID = 2000, 1500
PAIRS = {
    "TPE + Median": (optuna.samplers.TPESampler, optuna.pruners.MedianPruner),
    "DMPSORH alone": (DMPSORHSampler, optuna.pruners.NopPruner),
    "DMPSORH + its pruner": (DMPSORHSampler, DMPSORHPruner),
}


def run(table: str, pair: str, seed: int, *, pmlb: Path) -> runs.Row:
    """Return the best validation loss of a trial that ran every round, within each budget."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    X = pd.read_csv(pmlb / f"{table}.tsv.gz", sep="\t")
    y, is_regression = X.pop("target").to_numpy(float), table[0].isdigit()
    X_train, X_valid, y_train, y_valid = train_test_split(
        X.to_numpy(float), y, train_size=N_TRAIN, test_size=N_VALID, random_state=seed
    )
    fixed = {"objective": "l2" if is_regression else "binary", "verbose": -1, "num_threads": 1}
    fixed |= {"max_bin": 63, "feature_pre_filter": False}
    train = lightgbm.Dataset(X_train, y_train, params=fixed)
    valid = lightgbm.Dataset(X_valid, y_valid, reference=train, params=fixed)
    sampler, pruner = PAIRS[pair]
    study, best = optuna.create_study(sampler=sampler(seed=seed), pruner=pruner()), [math.inf]

    def objective(trial: optuna.Trial) -> float:
        def after_round(env: Any) -> None:
            best.append(best[-1])
            trial.report(env.evaluation_result_list[0][2], env.iteration)
            if env.iteration < ROUNDS - 1 and trial.should_prune():
                raise optuna.TrialPruned

        params = {
            "learning_rate": trial.suggest_float("learning_rate", 0.005, 0.5, log=True),
            "num_leaves": trial.suggest_int("num_leaves", 4, 64, log=True),
            "min_data_in_leaf": trial.suggest_int("min_data_in_leaf", 2, 100, log=True),
            "feature_fraction": trial.suggest_float("feature_fraction", 0.3, 1),
            "lambda_l2": trial.suggest_float("lambda_l2", 1e-3, 30, log=True),
        }
        history: dict[str, Any] = {}
        callbacks = [lightgbm.record_evaluation(history), after_round]
        lightgbm.train(fixed | params, train, ROUNDS, [valid], callbacks=callbacks)
        loss = min(*history["valid_0"].values())
        best[-1] = min(best[-1], loss)
        return loss

    while len(best) <= BUDGETS[-1] * ROUNDS:
        study.optimize(objective, n_trials=1)
    return {"best": [best[n * ROUNDS] for n in BUDGETS]}


if __name__ == "__main__":
    parser = runs.parser("boosting_curves", __doc__, seeds=4)
    parser.add_argument("--pmlb", type=Path, help="a folder of PMLB's .tsv.gz files")
    parser.add_argument("--pairs", nargs="+", choices=PAIRS, default=list(PAIRS))
    args = parser.parse_args()
    jobs = [
        {"table": table, "pair": pair, "seed": seed}
        for seed in runs.seeds(args)
        for pair in args.pairs
        for table in TABLES
    ]
    rows = runs.complete(partial(run, pmlb=args.pmlb), jobs, args)

    def losses(pair: str) -> np.ndarray:
        found = (runs.select(rows, pair=pair, table=table) for table in TABLES)
        return np.array([runs.geometric_mean([row["best"] for row in own]) for own in found])

    lines = [
        [pair, *(runs.middles(column, 3) for column in (losses(pair) / losses("TPE + Median")).T)]
        for pair in PAIRS
    ]
    runs.print_table(["Pair", *(f"{n} trainings" for n in BUDGETS)], lines)
