import os
import signal
import time

import numpy as np
import psutil
import pytest

from tests.processes import start_python, wait_until
from tests.search.fakes import HOOKS, X, flat, make_search, run


@pytest.fixture
def clock(monkeypatch):
    """Make each fit take one second of a clock that otherwise stands still."""
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    monkeypatch.setitem(HOOKS, "on_fit", lambda _: now.__setitem__(0, now[0] + 1))
    start = now[0]
    return lambda: now[0] - start


def test_the_budget_is_the_usual_reason():
    assert run(n_iter=3).stop_reason_ == "n_iter"


def test_timeout_starts_no_new_fit_and_still_refits(strategy, clock):
    search = run(timeout=10.5, strategy=strategy)
    assert clock() == 11 + 1
    assert len(search.cv_results_["params"]) == 5
    assert search.stop_reason_ == "timeout"
    assert search.best_estimator_.a == search.best_params_["a"]


def test_the_first_candidate_finishes_however_short_the_timeout(clock):
    assert len(run(timeout=0.1, cv=5).cv_results_["params"]) == 1


@pytest.mark.parametrize("batch_size", [1, 4])
def test_patience_counts_candidates_since_the_last_improvement(strategy, batch_size):
    options = {"patience": 6, "n_iter": 99, "strategy": strategy, "batch_size": batch_size}
    search = run(formula=lambda a, b: round(a + b, 1), **options)
    assert len(search.cv_results_["params"]) == search.best_index_ + 1 + 6
    assert search.stop_reason_ == "patience"
    assert len(run(formula=flat, **options).cv_results_["params"]) == 7


def test_ctrl_c_raises_and_keeps_what_finished(strategy, interrupt_at):
    whole = run(strategy=strategy).cv_results_
    search = make_search(strategy=strategy)
    interrupt_at(2 * 11 + 2)
    with pytest.raises(KeyboardInterrupt):
        search.fit(X)
    assert search.cv_results_["params"] == whole["params"][:11]
    assert search.best_params_ == whole["params"][np.argmax(whole["mean_test_score"][:11])]
    assert search.stop_reason_ == "interrupted"


@pytest.fixture
def foreground():
    """Handle Ctrl-C as in a terminal. A shell's background jobs ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_that_the_estimator_swallows_still_stops_the_search(monkeypatch, foreground):
    calls = iter(range(99))

    def like_an_mlp(_):
        try:
            if next(calls) == 7:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return

    monkeypatch.setitem(HOOKS, "on_fit", like_an_mlp)
    search = make_search()
    with pytest.raises(KeyboardInterrupt):
        search.fit(X)
    assert len(search.cv_results_["params"]) == 3
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


HANGING_SEARCH = """
import os, pathlib, signal, time
from tests.search.fakes import X, make_search

def formula(a, b):
    if a > 0.5:
        pathlib.Path(str(os.getpid())).touch()
        time.sleep(600)
    return a

signal.signal(signal.SIGINT, signal.default_int_handler)
first = [{"a": a, "b": 0.5} for a in (0.1, 0.2, 0.8, 0.9)]
search = make_search(formula=formula, initial_params=first, n_jobs=2, batch_size=2)
try:
    search.fit(X)
except KeyboardInterrupt:
    print(search.best_params_["a"], flush=True)
    time.sleep(600)
"""


@pytest.mark.slow
def test_ctrl_c_leaves_no_fit_running(tmp_path):
    with start_python("-c", HANGING_SEARCH, cwd=tmp_path) as process:
        try:
            wait_until(lambda: len(os.listdir(tmp_path)) == 2)
            process.send_signal(signal.SIGINT)
            assert process.stdout.readline() == "0.2\n"
            wait_until(lambda: not any(psutil.pid_exists(int(pid)) for pid in os.listdir(tmp_path)))
        finally:
            process.kill()


def test_ctrl_c_is_not_masked_by_a_refit_that_needs_all_the_results(interrupt_at):
    search = make_search(refit=lambda results: results["params"][19] and 19)
    interrupt_at(7)
    with pytest.raises(KeyboardInterrupt):
        search.fit(X)
    assert len(search.cv_results_["params"]) == 3
