"""What 0.1.0 pickled still works, and new pickles do not depend on where files are."""

import pickle
import re

import optuna
import pytest
from sklearn.base import clone
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge

import dmpsorh_tune
from dmpsorh_tune import Categorical, DMPSORHSampler, DMPSORHSearchCV, Integer, Real, SwarmConfig
from tests.processes import FIXTURES, run_python
from tests.sampler.studies import mixed, run, settings

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

OLD = FIXTURES / "pickles-0.1.0"  # never regenerate these
X, Y = load_diabetes(return_X_y=True)
SPACE = {
    "alpha": Real(1e-3, 10, log=True),
    "max_iter": Integer(100, 300, step=100),
    "fit_intercept": Categorical([True, False]),
}
OPTIONS = {"n_iter": 8, "cv": 3, "racing": True, "swarm": SwarmConfig(n_particles=12)}


def load(name):
    return pickle.loads((OLD / f"{name}.pkl").read_bytes())


def make_search(**options):
    return DMPSORHSearchCV(Ridge(), SPACE, random_state=0, **OPTIONS, **options)


def test_old_spaces_and_functions_load():
    assert load("spaces") == SPACE
    assert load("functions") == [dmpsorh_tune.minimize, dmpsorh_tune.plot_convergence]


def test_an_old_pickle_may_be_the_first_to_import_the_package():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')))"
    assert run_python("-c", code, OLD / "spaces.pkl")[0] == f"{SPACE}\n"


@pytest.mark.parametrize("name", ["unfitted-search", "fitted-search"])
def test_an_old_search_has_every_argument_and_can_be_cloned_and_fitted(name):
    old, new = load(name), make_search()
    old.estimator = Ridge()  # scikit-learn's own pickles may lack arguments in other versions
    assert repr(old.get_params()) == repr(new.get_params())
    expected = new.fit(X, Y).cv_results_["params"]
    assert clone(old).fit(X, Y).cv_results_["params"] == expected
    assert old.fit(X, Y).cv_results_["params"] == expected


def test_an_old_fitted_search_predicts_and_reports():
    search = load("fitted-search")
    assert search.predict(X) == pytest.approx(Ridge(**search.best_params_).fit(X, Y).predict(X))
    assert search.search_space_ == SPACE
    assert search.to_study().best_value == search.best_score_ == pytest.approx(0.49, abs=0.01)


def test_an_old_sampler_keeps_its_arguments():
    study = optuna.create_study(sampler=load("sampler"))
    study.optimize(mixed, 15)
    options = {"swarm": SwarmConfig(n_particles=5), "n_trials": 40, "n_startup_trials": 4}
    assert settings(study) == settings(run(mixed, "direct", 15, seed=3, sampler=options))


@pytest.mark.skipif(optuna.__version__ < "5", reason="it holds objects of Optuna 5")
def test_an_old_study_carries_on():
    study = load("study")
    stored, best = settings(study), study.best_value
    study.optimize(mixed, 30)
    assert settings(study)[:10] == stored
    assert study.best_value < best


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
