"""Signals, open files, mapped data, and back ends of other libraries."""

import os
import pickle
import signal
import sys
import time
from multiprocessing.pool import ThreadPool
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
from sklearn.base import BaseEstimator
from sklearn.datasets import make_friedman1
from sklearn.ensemble import RandomForestRegressor

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.workers import shared_file
from tests.processes import run_python, start_python, wait_until
from tests.search.fakes import outcome, run


class Sleeper(BaseEstimator):
    def __init__(self, a=0):
        self.a = a

    def fit(self, X):
        Path("busy", str(os.getpid())).touch()
        time.sleep(600)

    def score(self, X):
        return 0


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("whole_group", [False, True], ids=["kill -9", "SIGTERM to all"])
def test_a_search_that_is_ended_leaves_no_worker_and_no_data(whole_group, tmp_path):
    code = (
        "from tests.search.workers.test_real_machines import *\n"
        "with joblib.parallel_config(temp_folder='shared'):\n"
        "    DMPSORHSearchCV(Sleeper(), {'a': [0, 1]}, n_jobs=2).fit(np.ones((5000, 100)))"
    )
    (busy := tmp_path / "busy").mkdir()
    with start_python("-c", code, cwd=tmp_path, start_new_session=True) as process:
        try:
            wait_until(lambda: len(os.listdir(busy)) == 2)
            assert os.listdir(tmp_path / "shared")
            if whole_group:
                os.killpg(process.pid, signal.SIGTERM)
        finally:
            process.kill()
    wait_until(lambda: all(is_gone(int(pid)) for pid in os.listdir(busy)))
    wait_until(lambda: not os.listdir(tmp_path / "shared"))


def sent(array):
    """Return an array as a worker gets it, and the bytes that were pickled and shared for that."""
    folder = shared_file.store(array)
    try:
        shared_file.load(folder)
        sizes = [(folder / name).stat().st_size for name in ("job", "arrays")]
        return np.array(shared_file._LOADED[0]), *sizes
    finally:
        shared_file.unload()
        shared_file.remove(folder)


@pytest.mark.parametrize("cut", [np.s_[:], np.s_[:, 1:], np.s_[::2], np.s_[::-1]], ids=str)
@pytest.mark.parametrize("mode", [None, "r", "c"])
def test_slices_and_mapped_files_are_never_copied_for_each_worker(cut, mode, tmp_path):
    array = np.arange(400_000.0).reshape(-1, 10)
    if mode:
        np.save(tmp_path / "X.npy", array)
        array = np.load(tmp_path / "X.npy", mmap_mode=mode)
    if mode == "c":
        array[2] = -1
    found, pickled, shared = sent(array[cut])
    assert np.array_equal(found, array[cut])
    assert pickled < 1000
    assert (shared == 0) == (mode == "r" and cut != np.s_[::-1])


def test_max_nbytes_none_shares_nothing():
    with joblib.parallel_config(max_nbytes=None):
        assert sent(np.ones(400_000))[2] == 0


def open_files(model, X):
    return psutil.Process().parent().num_fds()


@pytest.mark.skipif(sys.platform == "win32", reason="counts file descriptors")
def test_a_worker_costs_two_open_files():
    run(n_jobs=2, n_iter=2)  # loky's helper processes are started once
    before = psutil.Process().num_fds()
    assert run(n_jobs=3, n_iter=4, scoring=open_files).best_score_ <= before + 3 * 2 + 2


@pytest.mark.slow
def test_the_spawn_start_method_gives_the_same_result(tmp_path):
    (tmp_path / "main.py").write_text(
        "from joblib.externals.loky.backend.context import set_start_method\n"
        "from tests.search.fakes import outcome, run\n"
        "if __name__ == '__main__':\n"
        "    set_start_method('spawn')\n"
        "    print(outcome(run(n_jobs=2, n_iter=4)) == outcome(run(n_iter=4)))\n"
    )
    assert run_python(tmp_path / "main.py")[0] == "True\n"


def test_a_parallel_refit_leaves_the_back_end_fit_for_the_ensemble():
    X, y = make_friedman1(150, noise=1, random_state=0)
    model, space = RandomForestRegressor(3, random_state=0), {"max_features": (0.1, 1.0)}
    search = DMPSORHSearchCV(model, space, n_iter=5, cv=2, ensemble=True, random_state=0)
    alone = search.fit(X, y).ensemble_.params_
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert len(alone) > 1
        assert search.fit(X, y).ensemble_.params_ == alone


class LazyCluster(joblib.parallel.ParallelBackendBase):
    """It starts when configured, stores large arguments once, and answers only by callback."""

    supports_retrieve_callback = True

    def __init__(self):
        super().__init__()
        self.threads, self.stored = None, {}

    def effective_n_jobs(self, n_jobs):
        return self.threads._processes

    def configure(self, n_jobs=1, parallel=None, **options):
        self.threads = ThreadPool(2)
        return 2

    def submit(self, func, callback=None):
        for _, args, _ in func.items:
            for value in args:
                if len(pickle.dumps(value)) > 600:
                    assert sys.getsizeof(value) >= 100
                    self.stored[id(value)] = value
        self.threads.apply_async(func, callback=lambda result: callback({"result": result}))

    apply_async = submit

    def retrieve_result_callback(self, out):
        return out["result"]

    def terminate(self):
        self.threads.close()


def test_joblibs_contract_for_back_ends_is_kept():
    with joblib.parallel_config(backend=(cluster := LazyCluster()), n_jobs=-1):
        found = run(n_iter=4)
    assert outcome(found) == outcome(run(n_iter=4))
    assert len(cluster.stored) == 1
