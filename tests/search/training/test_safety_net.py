"""A fit in steps gives what a plain fit gives, or the search warns and fits the model plainly."""

import threading
import warnings

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting import Task, Workload, run_task
from dmpsorh_tune.search.training import silenced
from dmpsorh_tune.search.training.boosters.sklearn import Exact
from tests.search.engine.simulation import NOW, simulate
from tests.search.training.boosters.test_early_stopping import KINDS, X, Y, booster, rounds_of

MODEL = GradientBoostingRegressor(n_estimators=25, learning_rate=0.8, random_state=0)
SPACE = {"max_depth": (2, 9)}
FOLD = Fold(np.arange(120), np.arange(120, 240))


def search(model=MODEL, space=SPACE, **options):
    options = {"early_stopping": True, "n_iter": 5, "cv": 2, "random_state": 0, **options}
    return DMPSORHSearchCV(model, space, error_score="raise", **options)


def fit_with_one_warning(search, cause):
    with pytest.warns(UserWarning, match="fitted plainly") as caught:
        search.fit(X.copy(), Y)
    (message,) = [str(w.message) for w in caught if "fitted plainly" in str(w.message)]
    assert cause in message
    return search


def assert_all_plain(found):
    results = found.cv_results_
    for params, score in zip(results["params"], results["mean_test_score"], strict=True):
        plain = clone(found.estimator).set_params(**params)
        assert cross_val_score(plain, X, Y, cv=2).mean() == pytest.approx(score, rel=1e-4)


def raises(*_):
    raise LookupError("a private name has moved")


def never_reports(trainer, X, y, params, monitor):
    trainer.model.fit(X, y)


@pytest.mark.parametrize(
    ("method", "broken", "cause"),
    [
        ("keep", lambda *_: None, "once it was cut back"),
        ("keep", raises, "a private name has moved"),
        ("fit", raises, "a private name has moved"),
        ("fit", never_reports, "reported no step"),
    ],
)
def test_no_candidate_is_lost_to_a_fault_of_the_watching(method, broken, cause, monkeypatch):
    monkeypatch.setattr(Exact, method, broken)
    assert_all_plain(fit_with_one_warning(search(), cause))


def test_later_candidates_are_not_watched_also_after_a_resume(monkeypatch, tmp_path):
    tries = []
    monkeypatch.setattr(Exact, "fit", lambda *_: tries.append(1) or raises())
    found = fit_with_one_warning(search(batch_size=1, checkpoint=tmp_path / "run"), "has moved")
    assert len(tries) == 2  # the folds of the first candidate
    assert_all_plain(fit_with_one_warning(found.set_params(n_iter=7), "has moved"))
    assert len(tries) == 2


def test_a_timed_search_loses_no_candidate_either(monkeypatch):
    simulate(monkeypatch)
    monkeypatch.setattr(Exact, "fit", raises)
    found = fit_with_one_warning(search(time_budget=600), "has moved")
    assert np.isfinite(found.cv_results_["split1_test_score"]).all()
    plain = clone(MODEL).set_params(**found.best_params_).fit(X, Y)
    assert np.array_equal(plain.predict(X), found.predict(X))


def test_steps_that_edit_their_input_are_not_fitted_again_on_the_edited_rows(monkeypatch):
    monkeypatch.setattr(Exact, "fit", raises)
    model = make_pipeline(StandardScaler(copy=False), MODEL)
    workload = Workload(model, X.copy(), Y, None)
    fit = run_task(workload, Task(0, {}, None, is_final=True, max_seconds=600))
    assert "a private name has moved" in fit.fallback
    assert np.array_equal(
        fit.model.predict(X.copy()), clone(model).fit(X.copy(), Y).predict(X.copy())
    )


def needs_the_finished_model(model, X, y):
    return model.score(X, y) + 0 * model.n_estimators_


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_scorer_that_raises_during_training_is_named(n_jobs):
    found = search(scoring=needs_the_finished_model, n_jobs=n_jobs)
    assert_all_plain(fit_with_one_warning(found, "n_estimators_"))


def test_a_setting_that_fails_plainly_too_is_a_failure_and_the_others_still_stop():
    found = search(space={"max_depth": [-1, 2, 3]}).set_params(error_score=np.nan)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found.fit(X, Y)
    assert not any("fitted plainly" in str(warning.message) for warning in caught)
    assert sum("n_estimators" in params for params in found.cv_results_["params"]) == 2


def test_a_probe_never_falls_back(monkeypatch):
    monkeypatch.setattr(Exact, "fit", raises)
    workload = Workload(MODEL, X, Y, make_scorer(r2_score), folds=[FOLD])
    fit = run_task(workload, Task(0, {}, 0, is_probe=True, max_seconds=0))
    assert fit.fallback is None
    assert "a private name has moved" in fit.error


def test_the_check_costs_no_further_prediction_or_score(monkeypatch):
    predict, calls = GradientBoostingRegressor.predict, []
    monkeypatch.setattr(
        GradientBoostingRegressor, "predict", lambda *a: calls.append("predict") or predict(*a)
    )
    scorer = make_scorer(lambda *args: calls.append("score") or r2_score(*args))
    model = clone(MODEL).set_params(n_estimators=3)
    run_task(Workload(model, X, Y, scorer, folds=[FOLD]), Task(0, {}, 0, finds_steps=True))
    assert calls == ["predict", "score"] * (3 + 1)


@pytest.mark.parametrize("library", KINDS)
def test_a_slow_scorer_keeps_to_the_deadline(library, monkeypatch):
    simulate(monkeypatch)

    def slow(y, predicted):
        NOW[0] += 1
        return r2_score(y, predicted)

    model = booster(library, learning_rate=0.02, **{rounds_of(library): 150})
    workload = Workload(model, X, Y, make_scorer(slow), folds=[FOLD])
    fit = run_task(workload, Task(0, {}, 0, finds_steps=True, max_seconds=5))
    assert fit.fallback is None
    assert NOW[0] <= 5 + 1  # the fold's own score comes after the deadline


def test_threads_score_their_steps_side_by_side():
    both_scoring = threading.Barrier(2, timeout=60)

    def metric(y, predicted):
        both_scoring.wait()
        return r2_score(y, predicted)

    model = clone(MODEL).set_params(n_estimators=3)
    found = search(model, n_iter=1, n_jobs=2, scoring=make_scorer(metric))
    with joblib.parallel_config(backend="threading"):
        assert found.fit(X, Y).best_score_ > 0


def test_only_the_silenced_thread_is_silent():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with silenced():
            warnings.warn("from the scorer", stacklevel=1)
            thread = threading.Thread(target=warnings.warn, args=["from another fit"])
            thread.start()
            thread.join()
        warnings.warn("later", stacklevel=1)
    assert [str(warning.message) for warning in caught] == ["from another fit", "later"]
