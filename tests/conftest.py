import gc
import warnings

import optuna
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
optuna.logging.set_verbosity(optuna.logging.ERROR)


def pytest_collection_finish():
    """Spare every later garbage collection the millions of objects that the imports made."""
    gc.freeze()


@pytest.fixture(params=["guided", "direct"])
def strategy(request):
    return request.param


@pytest.fixture
def sqlite_url(tmp_path):
    """Optuna leaves its connections open, and Python 3.13 would warn of that in some later test."""
    yield f"sqlite:///{tmp_path}/study.db"
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        gc.collect()
