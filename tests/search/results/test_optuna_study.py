import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.trial import TrialState
from scipy import stats
from sklearn.exceptions import NotFittedError

from tests.search.fakes import Formula, bowl, flat, make_search, run


def test_a_study_holds_the_candidates_and_optuna_can_analyse_it():
    space = {"a": (1e-3, 1, "log"), "b": range(0, 9, 2)}
    search = run(space, lambda a, b: bowl(a, b), racing=True, wobble=0.01, cv=3)
    study = search.to_study()
    assert [trial.params for trial in study.trials] == search.cv_results_["params"]
    assert (study.best_value, study.best_params) == (search.best_score_, search.best_params_)
    pruned = [trial.state is TrialState.PRUNED for trial in study.trials]
    assert pruned == search.cv_results_["dropped"].tolist()
    expected = {"a": FloatDistribution(1e-3, 1, log=True), "b": IntDistribution(0, 8, step=2)}
    assert study.best_trial.distributions == expected
    assert optuna.importance.get_param_importances(study).keys() == {"a", "b"}


def test_any_space_survives_a_storage(sqlite_url):
    space = [{"a": [(8,), None, 1, 1.0, Formula()]}, {"a": (2, 3), "b": stats.loguniform(1e-3, 1)}]
    search = run(space, flat)
    search.to_study(storage=sqlite_url, study_name="search")
    trials = optuna.load_study(study_name="search", storage=sqlite_url).trials
    assert len({str(trial.params) for trial in trials}) == 20
    assert next(t.distributions["b"] for t in trials if "b" in t.params).log


def test_a_study_needs_a_fitted_search():
    with pytest.raises(NotFittedError):
        make_search().to_study()
