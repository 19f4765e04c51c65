import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_diabetes, load_iris
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from dmpsorh_tune import DMPSORHSearchCV, Integer
from tests.processes import FIXTURES, start_python, wait_until
from tests.search.fakes import HOOKS, SQUARE, X, bowl, flat, make_search, outcome, run

FIXTURE = FIXTURES / "checkpoint-v1.jsonl"

#: `Formula` is the user's own code, so resuming runs one stored fit again.
CHECK = 1


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.jsonl"


def count_fits(content):
    return sum(b'"fitted"' in line and line.endswith(b"}") for line in content.splitlines())


@pytest.mark.parametrize("racing", [False, True])
def test_a_file_cut_anywhere_resumes_to_the_same_result(strategy, racing, path, fits):
    options = {"strategy": strategy, "racing": racing, "wobble": 0.01, "cv": 3, "n_iter": 13}
    options |= {"refit": False, "batch_size": 3, "initial_params": {"a": 0.2}}
    expected = outcome(run(**options))
    n_fits = len(fits)
    assert outcome(run(checkpoint=path, **options)) == expected
    content = path.read_bytes()
    line_end = content.index(b"\n", len(content) // 2)
    for cut in [9, 99, line_end, line_end + 1, *np.linspace(0, len(content), 12, dtype=int)]:
        path.write_bytes(content[:cut])
        fits.clear()
        assert outcome(run(checkpoint=path, **options)) == expected
        stored = count_fits(content[:cut])
        assert len(fits) == n_fits - stored + min(stored, CHECK)
        assert len(list(map(json.loads, path.read_bytes().splitlines()))) == content.count(b"\n")


@pytest.mark.parametrize("ending", [b"\r\n", b"\r"])
def test_a_file_that_an_editor_saved_again_loses_nothing(path, fits, ending):
    run(checkpoint=path, n_iter=4)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", ending))
    for n_new in (4, 0):
        fits.clear()
        run(checkpoint=path, n_iter=6, refit=False)
        assert len(fits) == n_new + CHECK


def test_the_stored_seed_and_folds_are_reused(strategy, path):
    def unseeded():
        cv = KFold(3, shuffle=True)
        return run(cv=cv, random_state=None, wobble=0.1, strategy=strategy, checkpoint=path)

    expected = outcome(unseeded())
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:12]))
    assert outcome(unseeded()) == expected


KILLED_SEARCH = """
import time
from tests.search.fakes import HOOKS, run
calls = iter(range(99))
HOOKS["on_fit"] = lambda model: next(calls) == 25 and time.sleep(600)
run(checkpoint="search.jsonl")
"""


def test_a_running_search_locks_the_file_and_kill_9_loses_nothing(path, fits):
    with start_python("-c", KILLED_SEARCH, cwd=path.parent) as process:
        try:
            wait_until(lambda: path.exists() and count_fits(path.read_bytes()) == 25)
            with pytest.raises(ValueError, match="in use by another search"):
                run(checkpoint=path)
        finally:
            process.kill()
    resumed = run(checkpoint=path)
    assert len(fits) == 40 - 25 + 1 + CHECK
    assert outcome(resumed) == outcome(run())


def test_a_second_search_in_the_same_process_is_refused_too(path, monkeypatch):
    monkeypatch.setitem(HOOKS, "on_fit", lambda _: run(checkpoint=path))
    with pytest.raises(ValueError, match="in use by another search"):
        run(checkpoint=path, error_score="raise")


def test_a_larger_budget_extends_the_run_and_a_smaller_one_loses_nothing(strategy, path, fits):
    def rows(n_iter):
        search = run(n_iter=n_iter, strategy=strategy, checkpoint=path, refit=False)
        return search.cv_results_["params"]

    first, more = rows(11), rows(20)
    assert more[:11] == first
    assert rows(5) == first[:5]
    assert rows(20) == more
    assert len(fits) == 2 * 20 + 3 * CHECK


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
def test_odd_choices_failures_and_several_metrics_are_stored(path, fits):
    def formula(a, b):
        return 1 / len(a) if b else -np.inf

    space = {"a": [(8,), (8, 4), {"k": 1}, None], "b": [0, 1, 1.0]}
    options = {"scoring": {"x": lambda m, X: m.value_, "y": lambda m, X: np.nan}, "refit": "x"}
    first = run(space, formula, checkpoint=path, return_train_score=True, **options)
    fits.clear()
    second = run(space, formula, checkpoint=path, return_train_score=True, **options)
    assert repr(outcome(second)) == repr(outcome(first))
    assert len(fits) == 2 * 2 + 1 + CHECK  # two candidates failed, and are tried again


def assert_refused(search, path, reason, data=X):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=reason) as refusal:
        search.fit(data)
    assert str(path) in str(refusal.value)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"cv": 3}, "different splitter"),
        ({"cv": KFold(2, shuffle=True, random_state=1)}, "different splitter"),
        ({"scoring": lambda m, X: -m.a}, "code of the scoring changed"),
        ({"wobble": 0.5}, "different estimator parameter wobble"),
        ({"formula": flat}, "different estimator parameter formula"),
        ({"space": SQUARE | {"a": (0.9, 2.0)}}, "different search space"),
        ({"space": {"a": (0.0, 1.0)}}, "different search space"),
    ],
)
def test_another_search_is_refused_and_the_file_left_alone(path, change, reason):
    options = {"checkpoint": path, "n_iter": 2, "scoring": lambda m, X: m.value_, "formula": bowl}
    run(**options)
    assert_refused(make_search(**options | change), path, reason)


@pytest.mark.parametrize("data", [X[::-1], X[:-1], np.where(X == 17, 17.5, X), pd.DataFrame(X + 1)])
def test_other_data_is_refused(path, data):
    assert_refused(run(checkpoint=path, n_iter=2), path, "different data", data)


def test_a_refusal_keeps_the_objects_last_results(path):
    search = run(checkpoint=path, n_iter=2)
    assert_refused(search, path, "different data", X + 1)
    assert len(search.cv_results_["params"]) == 2


def test_the_way_of_running_may_change(path, fits):
    run(checkpoint=path, n_iter=9, refit=False)
    run(checkpoint=str(path), n_iter=12, refit=False, batch_size=5, strategy="direct", timeout=99)
    assert len(fits) == 2 * 12 + CHECK


@pytest.mark.parametrize(
    "content", [b"a,b\n1,2\n", b'{"format": "other"}\n', b"\x80\x04\x95", b"\n"]
)
def test_a_file_that_is_no_checkpoint_is_left_alone(path, content):
    path.write_bytes(content)
    assert_refused(make_search(checkpoint=path), path, "is not a checkpoint")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b'"version": 2', b'"version": 3', "format version 3.*Upgrade"),
        (b'"fold": 1', b'"fold": 9', r"line \d+ is not a valid record"),
        (b'"event"', b"event", "line 2 is not JSON"),
    ],
)
def test_damage_and_later_versions_are_refused(path, old, new, reason):
    search = run(checkpoint=path, n_iter=2)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    assert_refused(search, path, reason)


def test_a_missing_folder_is_named_before_any_fit(path, fits):
    with pytest.raises(ValueError, match="folder that exists"):
        run(checkpoint=path / "inside")
    assert not fits


def stored_search(path, n_iter):
    """The search that made the fixture. Neither may change."""
    space = [
        {"scale": [MinMaxScaler(), "passthrough"], "model__C": stats.loguniform(0.01, 100)},
        {"model__gamma": (1e-3, 10, "log"), "model__degree": Integer(2, 4)},
        {"model": [RidgeClassifier()], "model__alpha": [0.1, 1, 10]},
    ]
    X, y = load_iris(return_X_y=True)
    return DMPSORHSearchCV(
        Pipeline([("scale", StandardScaler()), ("model", SVC(tol=0.01))]),
        space,
        n_iter=n_iter,
        strategy="direct",
        racing=True,
        scoring=["accuracy", "f1_macro"],
        refit="accuracy",
        cv=StratifiedKFold(3, shuffle=True),
        checkpoint=path,
    ).fit(X[50:], y[50:])


def test_a_version_1_checkpoint_opens_whole_and_carries_on(path):
    shutil.copy(FIXTURE, path)
    records = list(map(json.loads, FIXTURE.read_text().splitlines()))[1:]
    results = stored_search(path, 20).cv_results_
    assert len(results["params"]) == 20
    assert path.read_bytes().startswith(FIXTURE.read_bytes())
    assert {record["event"] for record in records} == {"proposed", "fitted", "dropped"}
    for record in records:
        row = record["candidate"]
        if record["event"] == "fitted":
            found = results[f"split{record['fold']}_test_f1_macro"][row]
            assert found == record["test"]["f1_macro"]
        elif record["event"] == "dropped":
            assert results["dropped"][row]
        else:
            plain = {k: v for k, v in record["params"].items() if not isinstance(v, dict)}
            assert results["params"][row].items() >= plain.items()


def diabetes_frame():
    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    return X.round(4), y  # the last bits differ between versions of scikit-learn


def test_a_version_1_checkpoint_of_a_frame_carries_on(path):
    shutil.copy(FIXTURES / "checkpoint-v1-guided.jsonl", path)
    stored = [json.loads(line) for line in path.read_text().splitlines() if '"fitted"' in line]
    space = {"alpha": (1e-3, 10, "log"), "solver": ["svd", "cholesky"]}
    search = DMPSORHSearchCV(Ridge(), space, n_iter=10, cv=2, checkpoint=path)
    results = search.fit(*diabetes_frame()).cv_results_
    assert (len(stored), len(results["params"])) == (16, 10)
    for record in stored:
        assert results[f"split{record['fold']}_test_score"][record["candidate"]] == record["test"]


def test_once_carried_on_a_version_1_checkpoint_takes_a_new_first_choice(path):
    shutil.copy(FIXTURES / "checkpoint-v1-guided.jsonl", path)
    data = diabetes_frame()

    def rows(solvers, n_iter):
        space = {"alpha": (1e-3, 10, "log"), "solver": solvers}
        search = DMPSORHSearchCV(Ridge(), space, n_iter=n_iter, cv=2, checkpoint=path)
        return search.fit(*data).cv_results_["params"]

    with pytest.raises(ValueError, match="first resume it for one more candidate in the old space"):
        rows(["lsqr", "svd", "cholesky"], 10)
    before = rows(["svd", "cholesky"], 9)
    assert rows(["lsqr", "svd", "cholesky"], 10)[:9] == before


def version_2_search(path, n_iter, high=10):
    """The search that made the fixture: with 6 candidates up to 1, and then with 9."""
    space = {"scale": [MinMaxScaler(), "passthrough"], "model__alpha": (1e-3, high, "log")}
    model = Pipeline([("scale", StandardScaler()), ("model", Ridge())])
    options = {"cv": 3, "racing": True, "ensemble": True, "random_state": 0}
    X, y = load_iris(return_X_y=True)
    search = DMPSORHSearchCV(model, space, n_iter=n_iter, checkpoint=path, **options)
    return search.fit(X[::5, 1:], X[::5, 0] + y[::5])


def test_a_version_2_checkpoint_opens_whole_and_carries_on(path):
    shutil.copy(FIXTURES / "checkpoint-v2.jsonl", path)
    records = list(map(json.loads, path.read_text().splitlines()))[1:]
    search = version_2_search(path, 12)
    assert {record["event"] for record in records} >= {"proposed", "fitted", "described"}
    assert len(search.cv_results_["params"]) == 12
    for record in records:
        if record["event"] == "fitted":
            found = search.cv_results_[f"split{record['fold']}_test_score"][record["candidate"]]
            assert found == record["test"]
