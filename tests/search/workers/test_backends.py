import os
import signal
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from sklearn.base import BaseEstimator

from dmpsorh_tune import DMPSORHSearchCV
from tests.search.fakes import bowl, outcome, run
from tests.search.workers.test_deadly_fits import ONLY_ONE_FAILED, fragile_search


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_other_backends_give_the_same_result(backend):
    with joblib.parallel_config(backend=backend):
        assert outcome(run(n_jobs=2)) == outcome(run())


class Tracked:
    """Data that notes each time it is sent."""

    def __init__(self, log):
        self._log = log

    def __reduce__(self):
        with Path(self._log).open("a") as file:
            file.write(".")
        return Tracked, (self._log,)


class Worker(BaseEstimator):
    """Scores the id of its process."""

    def __init__(self, a=0.0):
        self.a = a

    def fit(self, X, extra):
        return self

    def score(self, X):
        return os.getpid()


@pytest.mark.slow
def test_dask_uses_the_workers_and_is_not_sent_the_data_for_each_fit(client, tmp_path):
    log = tmp_path / "sent"
    search = DMPSORHSearchCV(Worker(), {"a": (0.0, 1.0)}, n_iter=20, n_jobs=-1, random_state=0)
    with joblib.parallel_config(backend="dask"):
        search.fit(np.zeros((10_000, 10)), extra=Tracked(log))
    used = {pid for fold in range(5) for pid in search.cv_results_[f"split{fold}_test_score"]}
    assert used == set(client.run(os.getpid).values())
    assert 0 < len(log.read_text()) < 10  # against 100 fits


def test_dask_survives_a_killed_worker_with_the_same_result(client, strategy, tmp_path):
    options = {"strategy": strategy, "racing": True, "wobble": 0.01, "cv": 3, "batch_size": 4}
    expected = run(**options)
    fatal, marker = expected.cv_results_["params"][9]["a"], tmp_path / "killed"

    def formula(a, b):
        if a == fatal and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return bowl(a, b)

    client.wait_for_workers(2)
    with joblib.parallel_config(backend="dask"):
        search = run(formula=formula, n_jobs=-1, **options)
    assert marker.exists()
    assert outcome(search) == outcome(expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_a_fit_that_keeps_killing_dask_workers_fails_alone(client, tmp_path):
    client.wait_for_workers(2)
    client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    with joblib.parallel_config(backend="dask"):
        assert fragile_search("exit", tmp_path) == ONLY_ONE_FAILED
