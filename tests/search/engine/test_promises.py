"""What a time budget promises, over random costs, noise, failures, splitters, lists and workers."""

import pytest

from tests.search.engine.scenarios import broken_promises, teach_steps
from tests.search.engine.simulation import simulate

#: A few samples can mislead about a model that has no steps, so these may happen now and then.
TOLERATED = {"late", "idle"}
TOLERATED_SHARE = 0.05


@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 200), marks=pytest.mark.slow)], ids=str
)
def test_no_promise_is_broken(seeds, monkeypatch):
    simulate(monkeypatch)
    teach_steps(monkeypatch)
    found = {seed: set(broken_promises(seed)) for seed in seeds}
    assert {seed: faults for seed, faults in found.items() if faults - TOLERATED} == {}
    for fault in TOLERATED:
        assert sum(fault in faults for faults in found.values()) <= TOLERATED_SHARE * len(seeds)
