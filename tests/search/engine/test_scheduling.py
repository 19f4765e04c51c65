"""Workers are kept busy, and no timing changes the result."""

import itertools
import random
import threading
import time
import warnings

import joblib
import numpy as np
import pytest

from dmpsorh_tune.search.engine.batch_size import max_in_flight, resolve_batch_size
from tests.search.fakes import HOOKS, bowl, outcome, run

RACE = {"racing": True, "cv": 5, "wobble": 0.003}


@pytest.fixture
def threads():
    with joblib.parallel_config(backend="threading"):
        yield


@pytest.mark.parametrize("options", [{"cv": 5}, RACE, RACE | {"patience": 5}], ids=str)
def test_neither_workers_nor_durations_change_the_result(strategy, options, threads, monkeypatch):
    options = {"batch_size": 3, "n_iter": 36, "strategy": strategy, **options}
    expected, rng = outcome(run(**options)), random.Random(0)
    monkeypatch.setitem(HOOKS, "on_fit", lambda _: time.sleep(rng.uniform(0, 0.01)))
    for n_jobs in (2, 12):
        assert outcome(run(n_jobs=n_jobs, **options)) == expected


def test_a_slow_fit_holds_up_only_candidates_a_window_later(threads, monkeypatch):
    calls, others_done = itertools.count(), threading.Event()

    def on_fit(_):
        call = next(calls)
        if call == 0:
            assert others_done.wait(60)
        elif call == 4 * 2 - 1:
            others_done.set()

    monkeypatch.setitem(HOOKS, "on_fit", on_fit)
    assert len(run(n_jobs=2, batch_size=4, error_score="raise").cv_results_["params"]) == 20


def test_later_in_a_search_a_whole_window_more_gets_past_a_slow_fit(threads, monkeypatch):
    slow, *_, last = run(n_iter=40).cv_results_["params"][35:39]
    first_of_slow, reached = itertools.count(), threading.Event()

    def on_fit(model):
        if model.a == slow["a"] and model.b == slow["b"] and next(first_of_slow) == 0:
            assert reached.wait(60)
        elif model.a == last["a"] and model.b == last["b"]:
            reached.set()

    monkeypatch.setitem(HOOKS, "on_fit", on_fit)
    assert run(n_jobs=2, n_iter=40, error_score="raise").stop_reason_ == "n_iter"


@pytest.mark.parametrize(("window", "expected"), [(2, [2, 2, 3, 4, 4]), (1, [1] * 5)])
def test_the_window_grows_with_the_history_unless_the_search_is_sequential(window, expected):
    assert [max_in_flight(window, number) for number in (0, 14, 15, 30, 98)] == expected


@pytest.mark.parametrize("racing", [False, True])
def test_an_automatic_batch_size_fills_every_worker(racing, threads, monkeypatch):
    together, calls = threading.Barrier(16), itertools.count()
    monkeypatch.setitem(HOOKS, "on_fit", lambda _: next(calls) < 16 and together.wait(60))
    with warnings.catch_warnings(action="error"):
        search = run(n_jobs=16, batch_size="auto", racing=racing, cv=5, error_score="raise")
    assert search.stop_reason_ == "n_iter"


def test_an_error_in_a_fold_that_the_race_throws_away_is_not_raised(threads):
    def scoring(model, X):
        if model.a == 1 and X[0, 0] > 0:
            raise ArithmeticError
        return model.score(X)

    first = [{"a": a, "b": 0.7} for a in (0.3, 0.31, 0.32, 0.33, 1.0)]
    options = {"initial_params": first, "n_iter": 5, "scoring": scoring, "error_score": "raise"}
    search = run(n_jobs=25, batch_size=5, **RACE, **options)
    assert search.cv_results_["dropped"][4]


def test_a_loser_runs_no_more_folds_while_it_waits_its_turn(threads, monkeypatch):
    fitted = []

    def on_fit(model):
        fitted.append(model.a)
        time.sleep(0.03 * (model.a == 0.3))

    monkeypatch.setitem(HOOKS, "on_fit", on_fit)
    first = [{"a": a, "b": 0.7} for a in (0.31, 0.32, 0.33, 0.34, 0.3, 1.0)]
    search = run(n_jobs=2, initial_params=first, n_iter=8, refit=False, **RACE)
    assert search.cv_results_["dropped"][5]
    assert fitted.count(1.0) == 1


@pytest.mark.parametrize(("n_jobs", "n_warnings"), [(4, 0), (16, 1)])
def test_idle_workers_bring_one_warning_that_names_the_mend(n_jobs, n_warnings, threads):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run(n_jobs=n_jobs, cv=5, n_iter=6)
    assert ['batch_size="auto"' in str(w.message) for w in caught] == [True] * n_warnings


def test_an_automatic_batch_leaves_most_candidates_something_to_learn_from():
    def size(n_workers, n_iter):
        return resolve_batch_size(
            "auto", n_workers=n_workers, n_folds=5, n_iter=n_iter, racing=False
        )

    assert (size(1, 50), size(16, 120), size(16, 18), size(64, 18)) == (1, 12, 6, 13)
    assert size(2, 50) == 2  # or one worker would wait for the other's last fold every time


@pytest.mark.parametrize(("options", "most"), [({"pre_dispatch": "n_jobs / 2"}, 2), ({}, 4)])
def test_pre_dispatch_and_batch_size_limit_the_fits_under_way(options, most, threads, monkeypatch):
    running, seen, full = [], [], threading.Event()

    def on_fit(model):
        running.append(model)
        seen.append(len(running))
        if len(running) == most:
            full.set()
        assert full.wait(60)
        time.sleep(0.02)  # for any fit beyond the limit to begin
        running.pop()

    monkeypatch.setitem(HOOKS, "on_fit", on_fit)
    run(n_jobs=5, n_iter=34, error_score="raise", **options)
    assert max(seen) == most


def without_row_14(model, X):
    if 14 in X:
        raise ArithmeticError("the rare class is missing")
    return bowl(model.a, model.b)


@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_a_fold_that_always_fails_ends_the_search_early(fits):
    with pytest.raises(ValueError, match=r"Fold 2 \(counted from 0\) failed .*the rare class is"):
        run(scoring=without_row_14, cv=5, n_iter=40)
    assert len(fits) == 5 * 10


@pytest.mark.filterwarnings("ignore:Scoring failed")
@pytest.mark.parametrize("racing", [False, True])
def test_with_a_numeric_error_score_it_learns_from_the_other_folds(racing):
    with pytest.warns(UserWarning, match=r"(?s)Fold 2 .* learns from the other folds"):
        search = run(
            scoring=without_row_14, cv=5, n_iter=200, error_score=0, patience=12, racing=racing
        )
    assert search.stop_reason_ == "patience"
    assert search.best_params_ == pytest.approx({"a": 0.3, "b": 0.7}, abs=0.05)


@pytest.mark.parametrize("space", [{"a": (0.0, 1.0)}, {"a": [0.1, 0.3]}], ids=["long", "short"])
def test_a_metric_that_is_always_nan_does_not_cost_the_others(space):
    scoring = {"undefined": lambda m, X: np.nan, "sound": lambda m, X: -abs(m.a - 0.3)}
    with pytest.warns(UserWarning, match="follows 'sound' instead"):
        search = run(space, scoring=scoring, refit=False, n_iter=25)
    assert search.to_study().best_value > -0.01
