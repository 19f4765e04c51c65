import pytest

from tests.search.engine.simulation import simulate


@pytest.fixture
def simulated(monkeypatch):
    simulate(monkeypatch)
