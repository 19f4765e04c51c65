"""Tune a small neural network on handwritten digits, and judge each result on held-out rows."""

import argparse
import warnings
from typing import Any

from scipy import stats
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score, log_loss
from sklearn.model_selection import RandomizedSearchCV, train_test_split
from sklearn.neural_network import MLPClassifier

from dmpsorh_tune import DMPSORHSearchCV, default_space

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
seed = parser.parse_args().seed
warnings.simplefilter("ignore", ConvergenceWarning)  # every network gets the same 30 epochs

images, labels = load_digits(return_X_y=True)
X, X_test, y, y_test = train_test_split(
    images / 16, labels, train_size=450, stratify=labels, random_state=seed
)
model = MLPClassifier(max_iter=30, random_state=seed)
options = {"n_iter": 20, "cv": 3, "scoring": "neg_log_loss", "n_jobs": -1, "random_state": seed}
space = default_space(model)
same_space_for_random_search = {
    "hidden_layer_sizes": space["hidden_layer_sizes"].choices,
    "activation": space["activation"].choices,
    "alpha": stats.loguniform(space["alpha"].low, space["alpha"].high),
    "learning_rate_init": stats.loguniform(
        space["learning_rate_init"].low, space["learning_rate_init"].high
    ),
    "batch_size": [32, 40, 50, 64, 80, 100, 128, 160, 200],
}


def show(name: str, fitted: Any) -> None:
    loss = log_loss(y_test, fitted.predict_proba(X_test))
    print(f"{name:20}{loss:9.3f}{accuracy_score(y_test, fitted.predict(X_test)):10.1%}", flush=True)


print(f"{options['n_iter']} candidates on {len(y)} rows, judged on {len(y_test)} others\n")
print(f"{'':20}{'Log loss':>9}{'Accuracy':>10}")
show("Untuned", model.fit(X, y))
show("Random search", RandomizedSearchCV(model, same_space_for_random_search, **options).fit(X, y))
search = DMPSORHSearchCV(model, space, ensemble=True, batch_size="auto", **options).fit(X, y)
show("DMPSORH winner", search.best_estimator_)
show("DMPSORH ensemble", search.ensemble_)
print(f"\nThe winner is {search.best_params_}")
