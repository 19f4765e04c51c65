"""Keeping the boosters of several workers from each taking every core."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dmpsorh_tune.search.boosters import adapter_of


@contextmanager
def limited_threads(model: Any, n_threads: int | None) -> Iterator[None]:
    """Give `n_threads` meanwhile to each booster within a model, unless its user chose a number."""
    parts = [model, *model.get_params().values()] if n_threads else []
    adapters = [
        adapter
        for part in parts
        if (adapter := adapter_of(part))
        and adapter.THREADS
        and all(part.get_params().get(name) is None for name in adapter.THREADS)
    ]
    for adapter in adapters:
        adapter.set_fitted({adapter.THREADS[0]: n_threads})
    yield
    for adapter in adapters:
        adapter.set_fitted({adapter.THREADS[0]: None})
