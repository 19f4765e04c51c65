"""Checkpoints of 0.2.0 and later open whole. Never regenerate them."""

import json
import shutil

import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import cross_val_score

from tests import released, released_0_3, released_0_4, released_0_4_timed, released_0_5
from tests.processes import FIXTURES

STORED = FIXTURES / "checkpoints-0.2.0"
LATER_PROGRAMS = {
    "checkpoints-0.3.0": released_0_3,
    "checkpoints-0.4.0": released_0_4,
    "timed-0.4.0": released_0_4_timed,
    "release-0.5.0": released_0_5,
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "copy")


def assert_holds_all_of(search, file):
    records = [json.loads(line) for line in file.read_text().splitlines()[1:]]
    results = search.cv_results_
    for record in records:
        row = record["candidate"]
        if record["event"] == "proposed":
            assert results["params"][row] == record["params"]
        elif record["event"] == "fitted":
            test = record["test"]
            for metric, score in (test if isinstance(test, dict) else {"score": test}).items():
                assert results[f"split{record['fold']}_test_{metric}"][row] == score


def forests_grow_as_stored():
    records = map(json.loads, (STORED / "forest.jsonl").read_text().splitlines()[1:])
    first = [record for record in records if record["candidate"] == 0]
    forest = RandomForestRegressor(3, random_state=0, **first[0]["params"])
    scores = cross_val_score(forest, released.X, released.Y, cv=3)
    return scores.tolist() == pytest.approx([record["test"] for record in first[1:4]])


@pytest.mark.parametrize("n_iter", [5, 8])
@pytest.mark.parametrize("name", ["forest", "svr", "svc", "bayes", "booster", "own_step"])
def test_the_same_program_carries_on(name, n_iter, folder):
    if name == "forest" and not forests_grow_as_stored():
        pytest.skip("this scikit-learn grows other trees, so the stored scores are rightly refused")
    search = getattr(released, name)(checkpoint=folder / f"{name}.jsonl", n_iter=n_iter)
    assert len(search.cv_results_["params"]) == n_iter
    assert_holds_all_of(search, STORED / f"{name}.jsonl")


@pytest.mark.filterwarnings("ignore:.*resume")
def test_a_forest_opens_whole_with_any_scikit_learn(folder):
    search = released.forest(checkpoint=folder / "forest.jsonl", resume="force")
    assert_holds_all_of(search, STORED / "forest.jsonl")


def test_a_changed_parameter_is_noticed_although_it_was_stored_as_logging(folder):
    with pytest.raises(ValueError, match="use_log"):
        released.own_step(use_log=False, checkpoint=folder / "own_step.jsonl")


def test_the_folds_of_a_nested_search_find_their_files(folder):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    released.nested(checkpoint=folder / "nested.jsonl")
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:.*(is fitted on|winner alone|no time for)")  # short budgets
@pytest.mark.filterwarnings(
    "ignore:.*Raise it to search the new ground"
)  # of a wider default space
@pytest.mark.parametrize(
    "file",
    [file for name in LATER_PROGRAMS for file in sorted(FIXTURES.glob(f"{name}/*.jsonl"))],
    ids=lambda file: file.stem,
)
def test_a_later_program_carries_on(file, tmp_path):
    programs = LATER_PROGRAMS[file.parent.name]
    search = getattr(programs, file.stem)(checkpoint=shutil.copy(file, tmp_path))
    records = [json.loads(line) for line in file.read_text().splitlines()[1:]]
    results = search.cv_results_
    for record in records:
        if record["event"] == "proposed":
            for name, stored in record["params"].items():
                value = results["params"][record["candidate"]][name]
                if name == "model":  # which is stored by what it is, and reported by its place
                    continue
                assert (
                    stored["text"] == repr(value) if isinstance(stored, dict) else stored == value
                )
        elif record["event"] == "fitted":
            assert (
                results[f"split{record['fold']}_test_score"][record["candidate"]] == record["test"]
            )
    assert search.predict(released_0_3.X).shape == released_0_3.Y.shape
