import threading

import joblib

from dmpsorh_tune.search.fitting import Task, Workload
from dmpsorh_tune.search.workers import open_pool
from tests.search.fakes import HOOKS, Formula, X


def test_waiting_for_one_fit_loses_no_other_outcome(monkeypatch):
    workload = Workload(Formula(), X, None, None, {}, {}, False, "raise", 0, {}, None)
    other, awaited = (Task(k, {"a": k}, None, is_final=True) for k in (0, 1))
    started = threading.Event()
    monkeypatch.setitem(HOOKS, "on_fit", lambda model: started.set())
    with joblib.parallel_config(backend="threading"), open_pool(workload, 2, "all", None) as pool:
        pool.start(other)
        pool.wait(until=float("inf"))
        assert started.is_set()
        assert pool.run_all([awaited])[0].model.a == 1
        assert pool.has_outcome
        assert pool.next_outcome().task is other
