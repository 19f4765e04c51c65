import pytest

from tests.search.fakes import HOOKS


@pytest.fixture
def fits(monkeypatch):
    """The (a, b) of each `Formula` fitted in this process."""
    seen = []
    monkeypatch.setitem(HOOKS, "on_fit", lambda model: seen.append((model.a, model.b)))
    return seen


@pytest.fixture
def interrupt_at(monkeypatch):
    """Return a function that makes the n-th fit from now raise KeyboardInterrupt."""

    def arm(n):
        left = [n]

        def on_fit(_):
            left[0] -= 1
            if left[0] == 0:
                raise KeyboardInterrupt

        monkeypatch.setitem(HOOKS, "on_fit", on_fit)

    return arm
