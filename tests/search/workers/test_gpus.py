"""Each worker process gets a GPU of its own. No real one is needed: the fits only read its name."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.several import Several
from dmpsorh_tune.search.workers.gpus import cards_to_share


class OnDevice(BaseEstimator):
    """Leaves in `folder` the cards that its process sees, and waits for `n_processes` to do so."""

    def __init__(self, a=0, device=None, task_type=None, devices=None, folder=None, n_processes=1):
        self.a, self.device, self.task_type, self.devices = a, device, task_type, devices
        self.folder, self.n_processes = folder, n_processes

    def fit(self, X):
        Path(self.folder, str(os.getpid())).write_text(os.environ["CUDA_VISIBLE_DEVICES"])
        if self.a < 0:
            os._exit(1)
        deadline = time.monotonic() + 60
        while len(os.listdir(self.folder)) < self.n_processes and time.monotonic() < deadline:
            time.sleep(0.01)
        return self

    def score(self, X):
        return self.a


@pytest.mark.parametrize(
    ("model", "is_shared"),
    [
        (OnDevice(device="cuda"), True),
        (OnDevice(task_type="GPU"), True),
        (make_pipeline(OnDevice(device="gpu")), True),
        (Several([OnDevice(), OnDevice(device="cuda")]), True),
        (OnDevice(device="cpu"), False),
        (OnDevice(device="cuda:1"), False),
        (OnDevice(task_type="GPU", devices="0"), False),
        (Several([OnDevice(device="cuda"), OnDevice(device="cuda:1")]), False),
    ],
)
def test_cards_are_shared_if_a_gpu_is_wanted_and_none_is_named(model, is_shared, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5")
    assert cards_to_share(model) == (["2", "5"] if is_shared else [])


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_without_the_variable_the_driver_is_asked(tmp_path, monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cards_to_share(OnDevice(device="cuda")) == []
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\necho GPU-a\necho GPU-b\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    assert cards_to_share(OnDevice(device="cuda")) == ["GPU-a", "GPU-b"]


def cards_seen(folder, values, n_processes):
    model = OnDevice(device="cuda", folder=str(folder), n_processes=n_processes)
    search = DMPSORHSearchCV(model, {"a": values}, cv=2, n_jobs=2, refit=False, random_state=0)
    search.fit(np.zeros((8, 1)))
    return sorted(path.read_text() for path in folder.iterdir())


@pytest.mark.slow
def test_each_worker_sees_one_card_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5,7")
    assert cards_seen(tmp_path, [1, 2], n_processes=2) == ["2", "5"]
    assert os.environ["CUDA_VISIBLE_DEVICES"] == "2,5,7"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
def test_a_worker_that_replaces_a_dead_one_takes_its_card(tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5,7")
    cards = cards_seen(tmp_path, [-1, 1, 2], n_processes=2)
    assert len(cards) > 2
    assert set(cards) == {"2", "5"}
