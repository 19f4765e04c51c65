"""Checkpoints of 0.2.0 open whole. Never regenerate them."""

import json
import shutil

import pytest

from tests import released
from tests.processes import FIXTURES

STORED = FIXTURES / "checkpoints-0.2.0"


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


@pytest.mark.parametrize("n_iter", [5, 8])
@pytest.mark.parametrize("name", ["forest", "svr", "svc", "bayes", "booster", "own_step"])
def test_the_same_program_carries_on(name, n_iter, folder):
    search = getattr(released, name)(checkpoint=folder / f"{name}.jsonl", n_iter=n_iter)
    assert len(search.cv_results_["params"]) == n_iter
    assert_holds_all_of(search, STORED / f"{name}.jsonl")


def test_a_changed_parameter_is_noticed_although_it_was_stored_as_logging(folder):
    with pytest.raises(ValueError, match="use_log"):
        released.own_step(use_log=False, checkpoint=folder / "own_step.jsonl")


def test_the_folds_of_a_nested_search_find_their_files(folder):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    released.nested(checkpoint=folder / "nested.jsonl")
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
