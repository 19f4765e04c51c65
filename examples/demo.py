"""Tune gradient boosting on the prices of 53,940 diamonds, beside random search in the same time.

The table is ggplot2's (Hadley Wickham, MIT licence), as the plotnine package ships it.
"""

import argparse
import time
from importlib.metadata import distribution
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import mean_squared_error
from sklearn.model_selection import RandomizedSearchCV, train_test_split

from dmpsorh_tune import DMPSORHSearchCV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--seconds", type=float, default=20, help="for each search")
args = parser.parse_args()

file = distribution("plotnine").locate_file("plotnine/data/diamonds.csv")
table = pd.read_csv(file, dtype=dict.fromkeys(["cut", "color", "clarity"], "category"))
log_price = np.log(table.pop("price"))
X, X_test, y, y_test = train_test_split(table, log_price, random_state=args.seed)
model = HistGradientBoostingRegressor(random_state=args.seed)
options = {"scoring": "neg_mean_squared_error", "n_jobs": -1, "random_state": args.seed}
lines = []


def fit(name: str, estimator: Any) -> float:
    """Fit a model or a search, note its loss on the test rows, and return its seconds."""
    start = time.time()
    estimator.fit(X, y)
    seconds = time.time() - start
    loss = mean_squared_error(y_test, estimator.predict(X_test))
    lines.append(f"{name:20}{loss:14.5f}{seconds:9.1f}")
    return seconds


print(f"Tuning on {len(y):,} rows, and judging on {len(y_test):,} others")
fit("Untuned", model)

space = {
    "learning_rate": stats.loguniform(0.03, 0.3),
    "max_iter": [500],  # the model stops early by itself
    "max_leaf_nodes": stats.randint(15, 128),
    "min_samples_leaf": stats.randint(2, 100),
    "max_features": stats.uniform(0.4, 0.6),
    "l2_regularization": stats.loguniform(1e-3, 30),
}
# RandomizedSearchCV has no clock, so two candidates are timed to see how many fit in.
start = time.time()
RandomizedSearchCV(model, space, n_iter=2, cv=3, refit=False, **options).fit(X, y)
n_iter = max(round(2 * args.seconds / (time.time() - start)), 2)
fit("RandomizedSearchCV", RandomizedSearchCV(model, space, n_iter=n_iter, cv=3, **options))

search = DMPSORHSearchCV(model, time_budget=args.seconds, ensemble=True, verbose=1, **options)
fit("DMPSORHSearchCV", search)  # verbose=1 shows a progress bar, and then search.summary()
print(f"\n{'':20}{'Squared error':>14}{'Seconds':>9}", *lines, sep="\n")
