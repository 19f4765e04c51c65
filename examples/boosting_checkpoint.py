"""Tune gradient boosting with racing and a checkpoint. Kill it and run it again: it carries on."""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.ensemble import HistGradientBoostingRegressor

from dmpsorh_tune import DMPSORHSearchCV

space = {
    "learning_rate": (0.01, 1.0, "log"),
    "max_leaf_nodes": (2, 64, "log"),
    "min_samples_leaf": (2, 100, "log"),
    "max_features": (0.1, 1.0),
}
search = DMPSORHSearchCV(
    HistGradientBoostingRegressor(max_iter=60, random_state=0),
    space,
    n_iter=40,
    initial_params={"learning_rate": 0.1},
    racing=True,
    checkpoint="boosting.jsonl",
    n_jobs=-1,
    verbose=1,
    random_state=0,
)
search.fit(*load_diabetes(return_X_y=True))

folds = [search.cv_results_[f"split{i}_test_score"] for i in range(search.n_splits_)]
print(f"R2 {search.best_score_:.4f} with {search.best_params_}")
print(f"Racing ran {np.isfinite(folds).sum()} of {np.size(folds)} fits.")
