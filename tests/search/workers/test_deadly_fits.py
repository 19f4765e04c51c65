"""Fits that kill their process or hang. Each lost process takes seconds to replace."""

import os
import pickle
import signal
import time
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
from sklearn.base import BaseEstimator

from dmpsorh_tune import DMPSORHSearchCV
from tests.processes import start_python, wait_until
from tests.search.fakes import run

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")


class Fragile(BaseEstimator):
    """With a = 2 it meets its `fate` on the first fold, and leaves its process id in `folder`."""

    def __init__(self, a=0, fate="exit", folder=None):
        self.a, self.fate, self.folder = a, fate, folder

    def fit(self, X):
        if self.a == 2 and X[0, 0] > 0:
            Path(self.folder, str(os.getpid())).touch()
            if self.fate == "exit":
                os._exit(1)
            if self.fate == "hang":
                time.sleep(600)
            if self.fate == "kill all":
                os.killpg(0, signal.SIGKILL)
            os.kill(os.getpid(), signal.SIGKILL)
        return self

    def score(self, X):
        return self.a


def fragile_search(fate, folder, **options):
    options = {"cv": 2, "error_score": -9.0, "random_state": 0, **options}
    search = DMPSORHSearchCV(Fragile(fate=fate, folder=str(folder)), {"a": [1, 2, 3]}, **options)
    results = search.fit(np.arange(8.0)[:, None]).cv_results_
    return sorted(zip(results["split1_test_score"], results["split0_test_score"], strict=True))


ONLY_ONE_FAILED = [(1, 1), (2, -9), (3, 3)]


def test_a_fit_that_kills_its_worker_fails_alone(tmp_path):
    with pytest.warns(Warning, match="killed its process"):
        assert fragile_search("exit", tmp_path, n_jobs=2) == ONLY_ONE_FAILED
    assert len(os.listdir(tmp_path)) == 2  # once more, with no neighbour to blame


@pytest.mark.slow
def test_a_hung_fit_is_ended_and_leaves_no_process(tmp_path):
    with pytest.warns(Warning, match="fit_timeout=3"):
        assert fragile_search("hang", tmp_path, fit_timeout=3) == ONLY_ONE_FAILED
    (pid,) = os.listdir(tmp_path)
    wait_until(lambda: not psutil.pid_exists(int(pid)))


def test_a_back_end_that_cannot_end_a_fit_says_so_first(fits):
    with joblib.parallel_config(backend="threading"), pytest.raises(ValueError, match="loky"):
        run(n_jobs=2, fit_timeout=5)
    assert not fits


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fate", "n_runs", "expected"),
    [("kill", 3, ONLY_ONE_FAILED), ("kill all", 4, [(-9, -9), (1, 1), (3, 3)])],
)
def test_rerunning_gets_past_a_fit_that_kills_the_search(fate, n_runs, expected, tmp_path):
    code = (
        "from tests.search.workers.test_deadly_fits import *\n"
        f"print(fragile_search({fate!r}, '.', checkpoint='run.jsonl') == {expected})"
    )
    printed = [
        start_python("-c", code, cwd=tmp_path, start_new_session=True).communicate()[0]
        for _ in range(n_runs)
    ]
    assert printed == [""] * (n_runs - 1) + ["True\n"]
    assert not (tmp_path / "run.jsonl.running").exists()


class Counted:
    """Data that counts how often it is pickled."""

    n_sent = 0

    def __init__(self, array):
        self.array = array

    def __reduce__(self):
        Counted.n_sent += 1
        return Counted, (self.array,)


class Inspector(BaseEstimator):
    def __init__(self, a=0.0):
        self.a = a

    def fit(self, X, extra):
        base = extra.array
        while isinstance(base, np.ndarray | memoryview | pickle.PickleBuffer):
            base = base.base if isinstance(base, np.ndarray) else memoryview(base).obj
        self.mapped_ = type(base).__name__ == "mmap" and extra.array.sum() == 300_000
        return self

    def score(self, X):
        return self.mapped_


def test_large_data_is_sent_once_and_shared_between_processes():
    search = DMPSORHSearchCV(Inspector(), {"a": (0.0, 1.0)}, n_iter=6, n_jobs=2, refit=False)
    search.fit(np.zeros((10, 1)), extra=Counted(np.ones(300_000)))
    assert Counted.n_sent == 1
    assert search.cv_results_["mean_test_score"].tolist() == [1] * 6
