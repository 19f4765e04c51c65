"""A library is known by its distribution, wherever it is installed."""

import importlib.util
import json
import sys
import warnings

import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest, f_regression, r_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.identity import code, fingerprint

X = np.random.default_rng(0).normal(size=(60, 3))
Y = X @ [3.0, -2.0, 1.0]


def load(file, source, monkeypatch):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(source)
    spec = importlib.util.spec_from_file_location(file.stem, file)
    monkeypatch.setitem(sys.modules, file.stem, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize(
    ("listing", "listed", "is_users"),
    [
        ("thing-1.0.dist-info/RECORD", "thing/part.py,sha256=x,1", False),
        ("other-1.0.dist-info/RECORD", "other/part.py,sha256=x,1", True),
        ("thing-1.0.dist-info/RECORD", "__editable__.thing-1.0.pth,sha256=x,1", True),
        ("thing.egg-info/SOURCES.txt", "thing/part.py", True),
    ],
    ids=["installed", "beside a library", "editable", "setup.py develop"],
)
def test_only_an_installed_file_is_a_library(listing, listed, is_users, tmp_path, monkeypatch):
    (tmp_path / listing).parent.mkdir()
    (tmp_path / listing).write_text(listed)
    module = load(tmp_path / "thing" / "part.py", "def f(): pass\nclass C: pass", monkeypatch)
    assert [code.is_users(thing) for thing in (module, module.f, module.C)] == [is_users] * 3


def fit(path, cv):
    search = DMPSORHSearchCV(Ridge(), {"alpha": [1, 2]}, cv=cv, checkpoint=path, random_state=0)
    with warnings.catch_warnings(action="error"):
        return search.fit(X, Y).cv_results_["mean_fit_time"].tolist()


def test_a_checkpoint_does_not_depend_on_where_the_libraries_are(tmp_path, monkeypatch):
    stored = fit(tmp_path / "run", KFold(2))
    monkeypatch.setattr(code, "_LIBRARY_FOLDERS", code._LIBRARY_FOLDERS[:1])  # only the stdlib
    assert fit(tmp_path / "run", KFold(2)) == stored
    fit(tmp_path / "new", KFold(2))
    assert json.loads((tmp_path / "new").read_text().splitlines()[0])["search"]["code"] == {}


def test_a_checkpoint_that_took_a_library_for_the_users_code_still_matches(tmp_path, monkeypatch):
    monkeypatch.setattr(code, "_LIBRARY_FOLDERS", code._LIBRARY_FOLDERS[:1])
    with monkeypatch.context() as as_in_0_4:
        as_in_0_4.setattr(code, "_is_installed", lambda file: False)
        as_in_0_4.setattr(fingerprint, "_MAX_TOTAL_STEPS", 0)  # which only saves time
        stored = fit(tmp_path / "run", ShuffleSplit(2))
    assert fit(tmp_path / "run", ShuffleSplit(2)) == stored
    with pytest.raises(ValueError, match="cv"):
        fit(tmp_path / "run", ShuffleSplit(2, test_size=0.5))


def test_such_a_checkpoint_of_a_list_matches_and_another_function_is_noticed(tmp_path, monkeypatch):
    def fit_list(function, path):
        models = [make_pipeline(SelectKBest(function, k=2), Ridge())]
        search = DMPSORHSearchCV(models, n_iter=2, cv=2, checkpoint=tmp_path / path)
        return search.fit(X, Y).cv_results_["mean_fit_time"].tolist()

    monkeypatch.setattr(code, "_LIBRARY_FOLDERS", code._LIBRARY_FOLDERS[:1])
    with monkeypatch.context() as as_in_0_4:
        as_in_0_4.setattr(code, "_is_installed", lambda file: False)
        as_in_0_4.setattr(fingerprint, "_MAX_TOTAL_STEPS", 0)
        stored = fit_list(r_regression, "old")
    assert fit_list(r_regression, "old") == stored
    fit_list(r_regression, "new")
    with pytest.raises(ValueError, match="score_func"):
        fit_list(f_regression, "new")


def test_the_walk_through_a_large_code_base_is_bounded(tmp_path, monkeypatch):
    helpers = "".join(f"def f{n}(): return {n}\n" for n in range(300))
    source = f"{helpers}def main(): return {' + '.join(f'f{n}()' for n in range(300))}"
    main = load(tmp_path / "large.py", source, monkeypatch).main
    whole, bounded = fingerprint.Fingerprint(), fingerprint.Fingerprint()
    whole.add("scoring", main)
    monkeypatch.setattr(fingerprint, "_MAX_TOTAL_STEPS", len(main.__code__.co_code) + 100)
    bounded.add("scoring", main)
    assert 1 < len(bounded.code) < 50 < 301 == len(whole.code)
    assert bounded.opaque  # so a stored fit is run again
