"""The package as a whole: its public names, and what it leaves alone."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import dmpsorh_tune
from dmpsorh_tune.tuning.strategies import guided
from tests.processes import run_python
from tests.sampler.studies import bowl, make_study

SEARCH = """
from sklearn.datasets import load_iris
from sklearn.svm import SVC
from dmpsorh_tune import DMPSORHSearchCV
for strategy in ("guided", "direct"):
    search = DMPSORHSearchCV(SVC(), {"C": (0.1, 10, "log")}, n_iter=12, cv=2, strategy=strategy)
    search.fit(*load_iris(return_X_y=True))
"""
STUDY = """
import optuna
from dmpsorh_tune import DMPSORHSampler
for strategy in ("guided", "direct"):
    study = optuna.create_study(sampler=DMPSORHSampler(strategy=strategy))
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), 12)
"""


def test_the_public_names():
    assert dir(dmpsorh_tune) == [
        "Categorical",
        "DMPSORHImportanceEvaluator",
        "DMPSORHPruner",
        "DMPSORHSampler",
        "DMPSORHSearchCV",
        "Integer",
        "Real",
        "SwarmConfig",
        "default_space",
        "minimize",
        "plot_convergence",
        "recommend",
    ]
    assert all(getattr(dmpsorh_tune, name).__doc__ for name in dmpsorh_tune.__all__)
    assert not hasattr(dmpsorh_tune, "Tuner")


@pytest.mark.parametrize(
    ("code", "other"), [(SEARCH, "optuna"), (STUDY, "sklearn")], ids=["S", "O"]
)
def test_one_face_does_not_import_the_other_host(code, other):
    loaded = run_python("-c", code + "import sys; print(*sys.modules)")[0].split()
    assert not {other, "torch", "matplotlib"} & set(loaded)


def test_it_writes_and_prints_nothing_and_changes_no_settings(tmp_path):
    code = f"""
import logging, os, signal, warnings
import optuna, scipy.stats, sklearn.datasets, sklearn.model_selection, sklearn.svm, tqdm.auto
optuna.logging.set_verbosity(optuna.logging.ERROR)
def state():
    root = logging.getLogger()
    return (list(warnings.filters), root.level, list(root.handlers), dict(os.environ),
            optuna.logging.get_verbosity(), signal.getsignal(signal.SIGINT))
before = state()
{SEARCH}{STUDY}
assert state() == before
"""
    assert run_python("-W", "error:::dmpsorh_tune", "-c", code, cwd=tmp_path) == ("", "")
    assert not list(tmp_path.iterdir())


def test_only_proposals_are_held_to_one_blas_thread(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    proposing, evaluating, fly = set(), set(), guided.fly
    monkeypatch.setattr(guided, "fly", lambda *args: proposing.update(threads()) or fly(*args))
    with threadpool_limits(3, user_api="blas"):
        chosen = threads()
        make_study().optimize(lambda t: [bowl(t), evaluating.update(threads())][0], 11)
        make_study().optimize(bowl, 20, n_jobs=4)
        assert evaluating == threads() == chosen
    assert min(proposing) == 1
