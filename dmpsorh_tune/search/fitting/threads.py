"""What fits side by side must share or keep apart: the cores, and torch's random numbers."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from dmpsorh_tune.search.any_estimator import is_fitted
from dmpsorh_tune.search.training import Skorch, trainer_of


@contextmanager
def worker_settings(model: Any, n_threads: int | None, seed: int, *, alone: bool) -> Iterator[None]:
    """Give `n_threads` meanwhile to each part of a model, unless its user chose a number.

    A skorch network also gets the `seed`, and if `alone` no other is fitted beside it.
    """
    found = map(trainer_of, [model, *model.get_params().values()])
    # A part that is fitted already is frozen, and is the user's own object.
    trainers = [trainer for trainer in found if trainer and not is_fitted(trainer.model)]
    limited = [
        trainer
        for trainer in trainers
        if n_threads
        and trainer.THREADS
        and all(trainer.model.get_params().get(name) is None for name in trainer.THREADS)
    ]
    for trainer in limited:
        trainer.set_fitted({trainer.THREADS[0]: n_threads})
    uses_torch = any(isinstance(trainer, Skorch) for trainer in trainers)
    with Skorch.seeded(seed, n_threads, alone=alone) if uses_torch else nullcontext():
        yield
    for trainer in limited:
        trainer.set_fitted({trainer.THREADS[0]: None})
