"""The folders show the design: each says its job, and imports only what lies below it."""

import ast
import re

import pytest

from tests.processes import ROOT

PACKAGE = ROOT / "dmpsorh_tune"
FOLDERS = [path.parent for path in sorted(PACKAGE.rglob("__init__.py"))]
FILES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
#: From top to bottom. The parts of one layer may not import each other.
LAYERS = [{"search", "sampler", "plotting"}, {"tuning"}, {"swarm"}, {"_pickles"}, {"_common"}]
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


def layer(part):
    return [part in parts for parts in LAYERS].index(True)


@pytest.mark.parametrize("folder", FOLDERS, ids=label)
def test_a_folder_says_its_job(folder):
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_bytes()))


@pytest.mark.parametrize("file", FILES, ids=label)
def test_imports_point_down(file):
    own = file.relative_to(PACKAGE).with_suffix("").parts
    for top, *path in imports(file):
        if top in HOSTS:
            assert re.match(HOSTS[top], label(file))
        if top == "dmpsorh_tune" and path[0] != own[0]:
            assert layer(own[0]) < layer(path[0]), path
