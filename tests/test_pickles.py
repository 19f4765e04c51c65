"""What earlier releases pickled still works, and new pickles do not depend on where files are."""

import json
import pickle
import re
import shutil

import numpy as np
import optuna
import pytest
import sklearn
from optuna.storages.journal import JournalFileBackend, JournalStorage
from sklearn.base import clone
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge

import dmpsorh_tune
from dmpsorh_tune import Categorical, DMPSORHSampler, DMPSORHSearchCV, Integer, Real, SwarmConfig
from tests import released, released_0_3
from tests.processes import FIXTURES, run_python
from tests.sampler.studies import mixed, run, settings

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

X, Y = load_diabetes(return_X_y=True)
SPACE = {
    "alpha": Real(1e-3, 10, log=True),
    "max_iter": Integer(100, 300, step=100),
    "fit_intercept": Categorical([True, False]),
}
OPTIONS = {"n_iter": 8, "cv": 3, "racing": True, "swarm": SwarmConfig(n_particles=12)}


@pytest.fixture(params=["0.1.0", "0.2.0"])
def folder(request):
    return FIXTURES / f"pickles-{request.param}"  # never regenerate these


@pytest.fixture
def load(folder):
    return lambda name: pickle.loads((folder / f"{name}.pkl").read_bytes())


def make_search(**options):
    return DMPSORHSearchCV(Ridge(), SPACE, random_state=0, **OPTIONS, **options)


def test_old_spaces_and_functions_load(load):
    assert load("spaces") == SPACE
    assert load("functions") == [dmpsorh_tune.minimize, dmpsorh_tune.plot_convergence]


def test_an_old_pickle_may_be_the_first_to_import_the_package(folder):
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')))"
    assert run_python("-c", code, folder / "spaces.pkl")[0] == f"{SPACE}\n"


@pytest.mark.parametrize("name", ["unfitted-search", "fitted-search"])
def test_an_old_search_has_every_argument_and_can_be_cloned_and_fitted(name, load):
    old, new = load(name), make_search()
    old.estimator = Ridge()  # scikit-learn's own pickles may lack arguments in other versions
    assert repr(old.get_params()) == repr(new.get_params())
    expected = new.fit(X, Y).cv_results_["params"]
    assert clone(old).fit(X, Y).cv_results_["params"] == expected
    assert old.fit(X, Y).cv_results_["params"] == expected


def test_an_old_fitted_search_predicts_and_reports(load):
    search = load("fitted-search")
    assert search.predict(X) == pytest.approx(Ridge(**search.best_params_).fit(X, Y).predict(X))
    assert search.search_space_ == SPACE
    assert search.to_study().best_value == search.best_score_ == pytest.approx(0.49, abs=0.01)


def test_an_old_sampler_keeps_its_arguments(load):
    study = optuna.create_study(sampler=load("sampler"))
    study.optimize(mixed, 15)
    options = {"swarm": SwarmConfig(n_particles=5), "n_trials": 40, "n_startup_trials": 4}
    assert settings(study) == settings(run(mixed, "direct", 15, seed=3, sampler=options))


@pytest.mark.skipif(optuna.__version__ < "5", reason="it holds objects of Optuna 5")
def test_an_old_study_carries_on(load):
    study = load("study")
    stored, best = settings(study), study.best_value
    study.optimize(mixed, 30)
    assert settings(study)[:10] == stored
    assert study.best_value < best


@pytest.mark.skipif(sklearn.__version__.split(".")[:2] != ["1", "9"], reason="its models' version")
@pytest.mark.parametrize("folder", [FIXTURES / "pickles-0.2.0"])
@pytest.mark.parametrize("name", ["svr", "svc", "bayes"])
def test_an_old_ensemble_gives_the_answers_that_it_gave(name, folder, load):
    search, answers = load(name), json.loads((folder / "answers.json").read_text())[name]
    y = released.Y if name == "svr" else released.LABELS
    assert search.score(released.X, y) == pytest.approx(answers.pop("score"))
    for method, expected in answers.items():
        found = getattr(search, method)(released.X[:6])
        assert found.ravel().tolist() == pytest.approx(np.ravel(expected).tolist())


@pytest.mark.skipif(sklearn.__version__.split(".")[:2] != ["1", "9"], reason="its models' version")
@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize(
    ("folder", "name"),
    [
        (FIXTURES / release, name)
        for release, names in [
            ("pickles-0.3.0", ["timed", "sampled", "found_rounds", "booster_ensemble"]),
            ("pickles-0.4.0", ["listed_models", "improved_network"]),
            ("timed-0.4.0", ["promoted_booster", "promoted_network", "timed_list"]),
            ("release-0.5.0", ["found_threshold", "checked_ensemble"]),
        ]
        for name in names
    ],
)
def test_a_later_search_answers_and_reports_as_it_did(name, folder, load):
    search, answers = load(name), json.loads((folder / "answers.json").read_text())[name]
    assert search.predict(released_0_3.X[:6]).tolist() == pytest.approx(answers["predict"])
    assert search.to_study().best_value == search.best_score_ == answers["best_score"]
    assert f"{search.best_score_:.5g}" in search.summary()
    assert clone(search).get_params().keys() >= make_search().get_params(deep=False).keys()


def curve(trial):
    x = trial.suggest_float("x", -1, 1)
    for step in range(1, 9):
        trial.report(x * x + 1 / step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return x * x + 1 / 8


@pytest.mark.skipif(optuna.__version__ < "5", reason="it holds objects of Optuna 5")
@pytest.mark.parametrize("folder", [FIXTURES / f"pickles-0.{minor}.0" for minor in (2, 3, 4)])
def test_an_old_pruner_and_its_study_carry_on(load):
    fresh = optuna.create_study(sampler=DMPSORHSampler(seed=0), pruner=load("pruner"))
    for study in (load("pruned-study"), fresh):
        study.optimize(curve, 20)
        assert optuna.trial.TrialState.PRUNED in [trial.state for trial in study.trials[-20:]]


def test_a_stored_study_of_0_2_0_carries_on(tmp_path):
    file = shutil.copy(FIXTURES / "study-0.2.0.journal", tmp_path)
    study = optuna.load_study(
        study_name="stored",
        storage=JournalStorage(JournalFileBackend(file)),
        sampler=DMPSORHSampler(seed=0, strategy="direct"),
        pruner=dmpsorh_tune.DMPSORHPruner(),
    )
    stored = settings(study)
    study.optimize(curve, 6)
    assert (len(stored), settings(study)[:14], len(study.trials)) == (14, stored, 20)


@pytest.mark.parametrize(
    "make",
    [
        lambda: make_search().fit(X, Y),
        lambda: DMPSORHSampler(swarm=SwarmConfig()),
        lambda: run(mixed, "direct", 9),
        lambda: [getattr(dmpsorh_tune, name) for name in dmpsorh_tune.__all__],
    ],
)
def test_a_new_pickle_names_no_module_below_the_package(make):
    content = pickle.dumps(make())
    assert set(re.findall(rb"dmpsorh_tune\.?", content)) == {b"dmpsorh_tune"}
    assert pickle.loads(content)
