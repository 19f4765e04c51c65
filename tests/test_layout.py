"""The folders show the design: each is small, says its job, and imports only what lies below it."""

import ast
import re

import pytest

from tests.processes import ROOT

PACKAGE = ROOT / "dmpsorh_tune"
FOLDERS = [path.parent for path in sorted(PACKAGE.rglob("__init__.py"))]
FILES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
#: Each folder's parts from top to bottom. Parts on one level may not import each other.
LEVELS = {
    "": "search|sampler|plotting tuning swarm _pickles _common",
    "search": "estimator results|ensemble running checkpoint identity workers space "
    "metrics candidates any_estimator|sklearn_private",
    "sampler": "sampler|pruning planner problem layout|outcomes|repeats "
    "trial_cache parameter_values optuna_private",
    "tuning": "tuner strategies model history stopped_early curves space",
}
#: Where each host may be imported.
HOSTS = {"optuna": r"sampler/|search/(estimator|results/optuna_study)", "sklearn": r"search/"}


def label(path):
    return path.relative_to(PACKAGE).as_posix()


def imports(file):
    """Yield the dotted path, as a tuple, of every name that a file imports."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ((*node.module.split("."), alias.name) for alias in node.names)


def level(folder, part):
    return [part in parts.split("|") for parts in LEVELS[folder].split()].index(True)


@pytest.mark.parametrize("folder", FOLDERS, ids=label)
def test_a_folder_is_small_and_says_its_job(folder):
    assert len(list(folder.glob("*.py"))) <= 11
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_bytes()))
    assert (ROOT / "tests" / label(folder)).is_dir()


@pytest.mark.parametrize("file", FILES, ids=label)
def test_imports_point_down(file):
    own = file.relative_to(PACKAGE).with_suffix("").parts
    for top, *path in imports(file):
        if top in HOSTS:
            assert re.match(HOSTS[top], label(file))
        if top != "dmpsorh_tune":
            continue
        fork = next(i for i, (a, b) in enumerate(zip(own, path, strict=False)) if a != b)
        if (folder := "/".join(own[:fork])) in LEVELS:
            assert level(folder, own[fork]) < level(folder, path[fork]), path
            # Only through the sub-package's __init__, which must not load Optuna.
            assert len(path) <= 3 or "optuna_study" in path, path
