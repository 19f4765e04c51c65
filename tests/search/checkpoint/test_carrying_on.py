"""A checkpoint is not in the way of the usual next steps, or of trouble that passes."""

import errno
import io
import itertools
import os
import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.checkpoint import locked_file
from tests.search.fakes import HOOKS, SQUARE, X, column, flat, make_search, outcome, run


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.jsonl"


def times(search):
    return search.cv_results_["mean_fit_time"].tolist()


def test_a_widened_range_keeps_the_candidates_and_is_searched_despite_patience(strategy, path):
    options = {"checkpoint": path, "patience": 12, "n_iter": 60, "strategy": strategy}
    first = run({"a": (0.0, 0.1)}, **options)
    second = run({"a": (0.0, 0.5)}, **options)
    assert first.stop_reason_ == "patience"
    assert times(second)[: len(times(first))] == times(first)
    assert second.best_params_["a"] == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(
    ("old", "new"),
    [(["x", "y"], "z"), ([StandardScaler(), None], MinMaxScaler()), ([(1,), (2, 3)], (4,))],
)
def test_an_added_choice_is_tried_next_and_the_old_ones_keep_their_scores(path, old, new):
    first = run({"a": old, "b": (0.0, 1.0)}, flat, checkpoint=path, n_iter=8)
    second = run({"a": [new, *old], "b": (0.0, 1.0)}, flat, checkpoint=path, n_iter=9)
    assert column(second, "a") == [*column(first, "a"), new]
    assert times(second)[:8] == times(first)


def test_an_added_alternative_is_tried_next(path):
    run(checkpoint=path, n_iter=8)
    assert column(run([{"a": [7.0]}, SQUARE], checkpoint=path, n_iter=9), "a")[8] == 7


def test_widening_without_any_budget_left_is_pointed_out(path):
    run(checkpoint=path, n_iter=4)
    with pytest.warns(UserWarning, match="Raise it to search the new ground"):
        run(SQUARE | {"a": (0.0, 2.0)}, checkpoint=path, n_iter=4)


@pytest.mark.parametrize(
    ("change", "data"),
    [
        ({}, X + 1),
        ({}, X[:20]),
        ({"cv": 3}, X),
        ({"wobble": 0.1}, X),
        ({"space": {"a": [5.0], "b": (0.0, 1.0)}}, X),
        ({"return_train_score": True}, X),
    ],
)
def test_force_keeps_the_scores_whatever_changed(path, change, data):
    first = run(checkpoint=path, n_iter=4).cv_results_
    search = make_search(checkpoint=path, n_iter=6, resume="force", **change)
    results = search.fit(data).cv_results_
    assert results["params"][:4] == first["params"]
    assert results["mean_test_score"][:4].tolist() == first["mean_test_score"].tolist()
    assert len(results["params"]) == 6
    with pytest.warns(UserWarning, match="holds scores that are out of date"):
        assert times(search.set_params(resume="auto").fit(data)) == list(results["mean_fit_time"])


def test_the_metric_that_a_race_dropped_on_may_not_change(path):
    scoring = {"up": lambda m, X: m.a, "down": lambda m, X: -m.a}
    options = {"scoring": scoring, "checkpoint": path, "racing": True, "cv": 3}
    run(refit="up", **options)
    run(refit=False, **options)  # which follows the first too
    with pytest.raises(ValueError, match="racing dropped candidates on 'up'"):
        run(refit="down", **options)


def test_turning_racing_on_drops_no_finished_candidate(path):
    first = run(checkpoint=path, cv=4, wobble=0.001)
    assert outcome(run(checkpoint=path, cv=4, wobble=0.001, racing=True)) == outcome(first)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
@pytest.mark.parametrize("racing", [False, True])
def test_fits_that_failed_are_tried_again(path, racing, monkeypatch):
    options = {"space": {"a": [0.1, 0.2, 0.3, 0.4]}, "racing": racing, "cv": 3}
    options["initial_params"] = [{"a": 0.1}, {"a": 0.3}]
    with monkeypatch.context() as patch:
        patch.setitem(HOOKS, "on_fit", lambda model: 1 / (model.a != 0.3))
        assert run(checkpoint=path, **options).best_params_ != {"a": 0.3}
    for _ in range(2):
        assert run(checkpoint=path, **options).best_params_ == {"a": 0.3}


def test_each_outer_fold_of_a_nested_search_has_a_file_of_its_own(path):
    data = load_diabetes(return_X_y=True)
    plain = DMPSORHSearchCV(Ridge(), {"alpha": (0.01, 10, "log")}, n_iter=4, cv=2, random_state=0)
    stored = clone(plain).set_params(checkpoint=path)
    expected = cross_val_score(plain, *data, cv=3).tolist()
    assert cross_val_score(stored, *data, cv=3).tolist() == expected
    files = {file: file.read_bytes() for file in path.parent.iterdir()}
    assert cross_val_score(stored, *data, cv=3).tolist() == expected
    assert len(files) == 3
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == files


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "utf-8-sig"])
def test_a_file_saved_in_another_encoding_is_carried_on(path, encoding):
    first = run(checkpoint=path, n_iter=4)
    path.write_text(path.read_text(), encoding=encoding)
    second = run(checkpoint=path, n_iter=6)
    assert times(second)[:4] == times(first)
    assert times(run(checkpoint=path, n_iter=6)) == times(second)


def test_a_full_disk_is_named_and_the_file_catches_up(path, monkeypatch):
    calls = itertools.count()

    class FullForAWhile(io.FileIO):
        def write(self, data):
            if 5 <= next(calls) < 12:
                super().write(data[:7])
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data)

    def opened(file, mode="r", **options):
        return FullForAWhile(file, mode) if "b" in mode else open(file, mode, **options)

    monkeypatch.setattr(locked_file, "open", opened, raising=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        first = run(checkpoint=path)
    (message,) = (str(warning.message) for warning in caught)
    assert f"'{path}' cannot be written (No space left" in message
    assert np.array_equal(times(run(checkpoint=path)), times(first))


def test_a_slow_candidate_that_gets_on_between_kills_is_never_given_up(path, monkeypatch):
    hint = path.with_name(f"{path.name}.running")
    options = {"checkpoint": path, "cv": 6, "n_iter": 1, "refit": False}
    for _ in range(5):
        n_stored = path.read_text().count('"fitted"') if path.exists() else 0

        def killed_after_a_fold(_, n_stored=n_stored):
            if path.read_text().count('"fitted"') > n_stored:
                raise KeyboardInterrupt(hint.read_text())

        monkeypatch.setitem(HOOKS, "on_fit", killed_after_a_fold)
        with pytest.raises(KeyboardInterrupt) as kill:
            run(**options)
        hint.write_text(str(kill.value))  # as kill -9 would have left it
    monkeypatch.undo()
    assert outcome(run(**options)) == outcome(run(**options | {"checkpoint": None}))


class Halves(BaseEstimator):
    """A meta-estimator that no library knows of."""

    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, X):
        self.models_ = [clone(self.estimator).fit(X[start::2]) for start in (0, 1)]
        return self


def test_the_clones_of_any_meta_estimator_have_files_of_their_own(path):
    search = make_search(checkpoint=path, n_iter=2)
    first, second = (Halves(search).fit(X).models_ for _ in range(2))
    assert list(map(times, first)) == list(map(times, second))
    whole = times(search.fit(X))
    assert len(list(path.parent.iterdir())) == 3
    assert times(clone(search).fit(X)) == whole
