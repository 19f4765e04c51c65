"""Threads and processes that share a study. Their timing varies, so the bounds are wide."""

import os
import uuid

import optuna
import pytest
from optuna.trial import TrialState

from tests.processes import start_python
from tests.sampler.studies import bowl, make_study, mixed, n_distinct, run
from tests.sampler.worker import open_storage

POSTGRES_URL = "DMPSORH_TEST_POSTGRES_URL"


def test_threads_get_different_settings_and_converge(strategy):
    study = make_study(strategy)
    study.optimize(mixed, 100, n_jobs=4)
    assert n_distinct(study.get_trials(states=[TrialState.COMPLETE])) == 100
    assert study.best_value < 0.23


@pytest.fixture(params=["journal", "postgresql"])
def address(request, tmp_path):
    if request.param == "journal":
        return str(tmp_path / "study.journal")
    if POSTGRES_URL not in os.environ:
        pytest.skip(f"no PostgreSQL server: .ci/run starts one and sets {POSTGRES_URL}")
    return os.environ[POSTGRES_URL]


@pytest.mark.slow
def test_processes_that_share_a_seed_carry_on_when_one_is_killed(strategy, address):
    name = uuid.uuid4().hex
    study = run(bowl, strategy, 12, storage=open_storage(address), study_name=name)
    with start_python("-m", "tests.sampler.worker", address, name, strategy, "hang") as doomed:
        assert doomed.stdout.readline() == "mid-trial\n"
        others = [
            start_python("-m", "tests.sampler.worker", address, name, strategy, 30) for _ in "ab"
        ]
        doomed.kill()
    for process in others:
        errors = process.communicate()[1]
        assert process.returncode == 0, errors

    study = optuna.load_study(study_name=name, storage=open_storage(address))
    assert len(study.get_trials(states=[TrialState.RUNNING])) == 1
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 72
    assert n_distinct(study.trials) == 73
    assert study.best_value < 5e-3


def test_workers_that_share_a_seed_and_start_together_differ(strategy):
    def objective(trial):
        return trial.suggest_int("x", 0, 5) + trial.suggest_int("y", 0, 5)

    shared = {"storage": optuna.storages.InMemoryStorage(), "study_name": "s"}
    workers = [make_study(strategy, load_if_exists=True, **shared) for _ in range(4)]
    for _ in range(9):
        trials = [worker.ask() for worker in workers]
        for trial in trials:
            trial.suggest_int("x", 0, 5)
        for worker, trial, loss in zip(workers, trials, list(map(objective, trials)), strict=True):
            worker.tell(trial, loss)
    assert n_distinct(workers[0].trials) == 36
