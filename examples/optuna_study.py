"""Drive an Optuna study whose parameters depend on the model that each trial picks."""

import optuna
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from dmpsorh_tune import DMPSORHSampler

X, y = load_breast_cancer(return_X_y=True)


def objective(trial: optuna.Trial) -> float:
    if trial.suggest_categorical("model", ["svc", "neighbours"]) == "svc":
        model = SVC(
            C=trial.suggest_float("C", 1e-3, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-5, 1.0, log=True),
        )
    else:
        model = KNeighborsClassifier(trial.suggest_int("n_neighbors", 1, 100, log=True))
    return cross_val_score(make_pipeline(StandardScaler(), model), X, y).mean()


study = optuna.create_study(direction="maximize", sampler=DMPSORHSampler(seed=0))
study.optimize(objective, n_trials=40)
print(f"Accuracy {study.best_value:.4f} with {study.best_params}")
