import pytest

from dmpsorh_tune.search.training import Monitor
from tests.search.engine.simulation import NOW, simulate


@pytest.fixture
def simulated(monkeypatch):
    simulate(monkeypatch)


@pytest.fixture
def slow_rounds(monkeypatch):
    """Make each round that is watched take a tenth of a second."""
    count = Monitor.count

    def after_a_round(self, n_steps):
        NOW[0] += 0.1
        return count(self, n_steps)

    monkeypatch.setattr(Monitor, "count", after_a_round)
