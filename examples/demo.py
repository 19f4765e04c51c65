"""Tune a kernel classifier of handwritten digits, and judge each result on held-out rows."""

import argparse
import warnings
from typing import Any

from scipy import stats
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.kernel_approximation import RBFSampler
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, log_loss
from sklearn.model_selection import RandomizedSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dmpsorh_tune import DMPSORHSearchCV, default_space

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
seed = parser.parse_args().seed
warnings.simplefilter("ignore", ConvergenceWarning)  # which poor settings bring

images, labels = load_digits(return_X_y=True)
X, X_test, y, y_test = train_test_split(
    images / 16, labels, train_size=900, stratify=labels, random_state=seed
)
model = make_pipeline(
    PCA(), RBFSampler(n_components=200, random_state=seed), StandardScaler(), LogisticRegression()
)
# Both searches get this space, so it is written as RandomizedSearchCV needs it.
space = {
    "pca__n_components": stats.randint(4, 60),
    "pca__whiten": [False, True],
    "rbfsampler__gamma": stats.loguniform(1e-4, 10),
    **{name: stats.loguniform(real.low, real.high) for name, real in default_space(model).items()},
}
options = {"n_iter": 60, "scoring": "neg_log_loss", "n_jobs": -1, "random_state": seed}


def show(name: str, fitted: Any) -> None:
    loss = log_loss(y_test, fitted.predict_proba(X_test))
    print(f"{name:20}{loss:9.3f}{accuracy_score(y_test, fitted.predict(X_test)):10.1%}", flush=True)


print(f"{options['n_iter']} candidates on {len(y)} rows, judged on {len(y_test)} others\n")
print(f"{'':20}{'Log loss':>9}{'Accuracy':>10}")
show("Untuned", model.fit(X, y))
show("Random search", RandomizedSearchCV(model, space, **options).fit(X, y))
search = DMPSORHSearchCV(model, space, ensemble=True, batch_size="auto", **options).fit(X, y)
show("DMPSORH winner", search.best_estimator_)
show("DMPSORH ensemble", search.ensemble_)
print(f"\nThe winner is {search.best_params_}")
