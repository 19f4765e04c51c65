"""Spread a search over a Dask cluster. Needs the package `distributed`."""

import joblib
from distributed import Client
from sklearn.datasets import load_digits
from sklearn.svm import SVC

from dmpsorh_tune import DMPSORHSearchCV

if __name__ == "__main__":
    space = {"C": (1e-3, 1e3, "log"), "gamma": (1e-5, 1.0, "log")}
    search = DMPSORHSearchCV(SVC(), space, n_iter=24, batch_size="auto", cv=3, random_state=0)
    # For a real cluster, give Client the scheduler's address instead.
    client = Client(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with client, joblib.parallel_config(backend="dask"):
        search.fit(*load_digits(return_X_y=True))
    print(f"Accuracy {search.best_score_:.4f} with {search.best_params_}")
