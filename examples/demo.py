"""Tune one model with the search class, with the Optuna sampler, and at random."""

import optuna
from scipy.stats import loguniform
from sklearn.datasets import load_diabetes
from sklearn.model_selection import KFold, RandomizedSearchCV, cross_val_score
from sklearn.svm import SVR

from dmpsorh_tune import DMPSORHSampler, DMPSORHSearchCV

N_TRIALS = 40
RANGES = {"C": (1e-2, 1e4), "gamma": (1e-3, 1e3), "epsilon": (1e-2, 1e2)}
X, y = load_diabetes(return_X_y=True)
cv = KFold(5, shuffle=True, random_state=0)


def objective(trial: optuna.Trial) -> float:
    params = {name: trial.suggest_float(name, *ends, log=True) for name, ends in RANGES.items()}
    return cross_val_score(SVR(**params), X, y, cv=cv).mean()


def show(tuner: str, score: float, params: dict[str, float]) -> None:
    settings = "  ".join(f"{name}={params[name]:<8.3g}" for name in RANGES)
    print(f"{tuner:20}R2 {score:.4f}   {settings}", flush=True)


optuna.logging.set_verbosity(optuna.logging.WARNING)
space = {name: (*ends, "log") for name, ends in RANGES.items()}
draws = {name: loguniform(*ends) for name, ends in RANGES.items()}
print(f"A support-vector regressor on the diabetes data, {N_TRIALS} candidates each")

for seed in range(3):  # a single run is partly luck
    print(f"\nSeed {seed}")
    search = DMPSORHSearchCV(SVR(), space, n_iter=N_TRIALS, cv=cv, random_state=seed).fit(X, y)
    show("DMPSORHSearchCV", search.best_score_, search.best_params_)

    study = optuna.create_study(direction="maximize", sampler=DMPSORHSampler(seed=seed))
    study.optimize(objective, n_trials=N_TRIALS)
    show("DMPSORHSampler", study.best_value, study.best_params)

    random = RandomizedSearchCV(SVR(), draws, n_iter=N_TRIALS, cv=cv, random_state=seed).fit(X, y)
    show("RandomizedSearchCV", random.best_score_, random.best_params_)
