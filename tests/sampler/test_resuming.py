import copy
import json
import pickle

import numpy as np
import optuna
import pytest
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from dmpsorh_tune import DMPSORHSampler
from tests.processes import FIXTURES, run_python
from tests.sampler.studies import bowl, make_study, mixed, run, settings

#: 30 trials of `mixed` under the direct strategy, in format version 1. Never regenerate it.
STORED_STUDY = FIXTURES / "study-v1.journal"


def test_a_new_sampler_carries_on_from_sqlite_as_if_unbroken(strategy, sqlite_url):
    options = {"storage": sqlite_url, "study_name": "s"}
    run(mixed, strategy, 17, **options)
    resumed = run(mixed, strategy, 23, load_if_exists=True, **options)
    assert settings(resumed) == settings(run(mixed, strategy, 40))


@pytest.mark.parametrize("n_before", [0, 15])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copied_study_carries_on_alike(strategy, duplicate, n_before):
    study = run(mixed, strategy, n_before)
    twin = duplicate(study)
    for each in (study, twin):
        each.optimize(mixed, 12)
    assert settings(twin) == settings(study)


def test_a_pickled_study_carries_on_in_a_new_process(strategy, tmp_path):
    (tmp_path / "study").write_bytes(pickle.dumps(run(mixed, strategy, 15, seed=None)))
    code = (
        "import json, pickle; from tests.sampler.studies import mixed, settings\n"
        "study = pickle.load(open('study', 'rb')); study.optimize(mixed, 5)\n"
        "print(json.dumps(settings(study)))"
    )
    here = pickle.loads((tmp_path / "study").read_bytes())
    here.optimize(mixed, 5)
    assert json.loads(run_python("-c", code, cwd=tmp_path)[0]) == settings(here)


def test_one_sampler_serves_one_study_after_another(strategy):
    second = optuna.create_study(
        sampler=run(bowl, strategy, 20, study_name="s").sampler, study_name="s"
    )
    second.optimize(mixed, 20)
    assert settings(second) == settings(run(mixed, strategy, 20))


def test_seeds_decide_the_study_and_global_state_is_untouched(strategy):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (settings(run(bowl, strategy, 12, seed=s)) for s in (1, 1, 2))
    assert first == again != other
    assert settings(run(bowl, strategy, 1, seed=None)) != settings(
        run(bowl, strategy, 1, seed=None)
    )
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_stored_state_is_small_json_also_with_100_parameters(strategy):
    study = run(lambda t: sum(t.suggest_float(f"x{i}", 0, 1) for i in range(100)), strategy, 30)
    sizes = [len(json.dumps(trial.system_attrs)) for trial in study.trials]
    assert max(sizes) < 60
    assert (max(sizes) > len("{}")) == (strategy == "direct")


def test_direct_goes_on_improving_beyond_its_horizon():
    study = run(mixed, "direct", 20, sampler={"n_trials": 20})
    at_horizon = study.best_value
    study.optimize(mixed, 100)
    assert study.best_value < at_horizon / 10


def test_a_study_stored_in_format_1_resumes(tmp_path):
    def resume(name, text):
        (tmp_path / name).write_text(text)
        study = optuna.load_study(
            study_name="stored",
            storage=JournalStorage(JournalFileBackend(str(tmp_path / name))),
            sampler=DMPSORHSampler(seed=0, strategy="direct"),
        )
        stored = settings(study)
        study.optimize(mixed, 30)
        assert len(stored) == 30
        assert settings(study)[:30] == stored
        return study

    study = resume("whole", STORED_STUDY.read_text())
    assert study.best_value < min(trial.value for trial in study.trials[:30])
    without_state = resume("stripped", STORED_STUDY.read_text().replace("dmpsorh:state", "other"))
    assert settings(study) != settings(without_state)


@pytest.mark.parametrize("state", [{"version": 2, "particle": 0}, {"version": 1}, "text"])
def test_state_that_cannot_be_read_is_refused(state):
    study = make_study("direct")
    study.add_trial(optuna.trial.create_trial(value=0.0, system_attrs={"dmpsorh:state": state}))
    with pytest.raises(ValueError, match=r"Trial 0 holds .* Upgrade dmpsorh-tune"):
        study.optimize(bowl, 1)


def test_an_unseeded_sampler_differs_from_study_to_study():
    sampler = DMPSORHSampler()
    first, second = (optuna.create_study(sampler=sampler, study_name="s") for _ in "ab")
    for study in (first, second):
        study.optimize(bowl, 3)
    assert settings(first) != settings(second)


@pytest.mark.parametrize("n_before", [0, 10])
def test_reseeding_sets_a_copy_apart(n_before):
    study = run(bowl, n_trials=n_before)
    twin = copy.deepcopy(study)
    twin.sampler.reseed_rng()
    for each in (study, twin):
        each.optimize(bowl, 2)
    assert settings(study) != settings(twin)


@pytest.mark.parametrize("begin", [lambda t: None, lambda t: t.suggest_float("x", 0, 1), mixed])
def test_resuming_is_exact_while_trials_are_running(strategy, begin):
    study = run(mixed, strategy, 12)
    for _ in range(3):
        begin(study.ask())
    resumed = copy.deepcopy(study)
    resumed.sampler = DMPSORHSampler(seed=0, strategy=strategy)
    for each in (study, resumed):
        each.optimize(mixed, 4)
    assert settings(resumed) == settings(study)


class Labelled(DMPSORHSampler):
    def __init__(self, label):
        super().__init__(seed=0)
        self.label = label


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_subclass_keeps_its_attributes(duplicate):
    assert duplicate(Labelled("baseline")).label == "baseline"
