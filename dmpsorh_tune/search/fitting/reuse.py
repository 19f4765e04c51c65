"""Fitting a pipeline's leading steps once for each fold and each setting of those steps.

A fitted step is shared by the pipelines that reuse it. Its output is kept as a pickle, so that each
of them gets a copy which later steps may edit.
"""

import io
import pickle
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import joblib
from joblib.externals.loky.backend import reduction

from dmpsorh_tune.search.any_estimator import nesting_of
from dmpsorh_tune.search.candidates import Params
from dmpsorh_tune.search.training import overriding

# The most that one process keeps, in pickled bytes. What does not fit is computed again each time.
# It is a guess at what a machine can spare for each worker.
_MAX_BYTES = 2**30
# The most settings that are kept of one step on the same rows. The oldest makes way, so that memory
# stays level while a range is searched. It is a guess.
_MAX_SETTINGS = 6
_LOCK = threading.Lock()


class StepResult(NamedTuple):
    """What a step made of some rows. A sampler's `output` also has new targets."""

    output: Any
    step: Any
    #: The seconds that it took when it was computed, or 0 if that was just now.
    saved_time: float
    #: Tells it from the result of another fit, which without a seed has another output.
    token: object
    n_bytes: int = 0


class _BoundedFile(io.BytesIO):
    """Refuses an array that is too large before it is copied."""

    room = 0

    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > self.room:
            raise MemoryError
        return super().write(data)


class StepCache:
    """The results of steps that one process keeps during one search. A pickle of it is empty."""

    def __init__(self) -> None:
        self._results: dict[Hashable, dict[Hashable, StepResult]] = {}

    def __reduce__(self) -> Any:
        return StepCache, ()

    @property
    def n_bytes(self) -> int:
        """The size of all that is kept."""
        return sum(result.n_bytes for own in self._results.values() for result in own.values())

    def result(self, place: Hashable, setting: Hashable, run: Callable[[], Any]) -> StepResult:
        """Return a step's result. `run` gives its output and then the fitted step, if need be.

        The `place` stands for the rows and the step's name.
        """
        if known := self._results.get(place, {}).get(setting):
            return known._replace(output=pickle.loads(known.output))
        start = time.time()
        *output, step = run()
        seconds, token = time.time() - start, object()
        with _LOCK, suppress(Exception):  # there is no room for it, or it cannot be pickled
            results = self._results.setdefault(place, {})
            if len(results) == _MAX_SETTINGS:
                del results[next(iter(results))]
            file = _BoundedFile()
            file.room = _MAX_BYTES - self.n_bytes
            pickle.dump(output, file, protocol=5)
            pickled = file.getvalue()
            reduction.dump(step, file, protocol=5)  # only for its size. Loky's takes a lambda too
            results[setting] = StepResult(pickled, step, seconds, token, file.tell())
        return StepResult(output, step, 0.0, token)


@dataclass
class Reuse:
    """The use that one fit makes of the `cache`. `rows` stands for its training rows."""

    cache: StepCache
    rows: Hashable
    params: Params
    #: What comes before the names of the inner model's parameters in `params`.
    prefix: str
    #: The seconds that the reused steps took when they were fitted.
    saved_time: float = 0.0
    _last_token: object = None

    def within(self, pipeline: Any) -> Any:
        """Return a context in which the cache is a pipeline's ``memory``."""
        prefix = self.prefix.removesuffix(nesting_of(pipeline).prefix)

        def fit_step(fit: Callable[..., Any], step: Any, *args: Any, **options: Any) -> Any:
            index = [own is step for _, own in pipeline.steps].index(True)
            name, *later = (f"{prefix}{name}__" for name, _ in pipeline.steps[index:])
            params = {n: v for n, v in self.params.items() if not f"{n}__".startswith(tuple(later))}
            setting: Hashable = object()  # a choice such as a lambda has no hash, and is not reused
            with suppress(Exception):
                setting = joblib.hash(params), self._last_token
            run = partial(fit, step, *args, **options)
            result = self.cache.result((self.rows, name), setting, run)
            self.saved_time += result.saved_time
            self._last_token = result.token
            return *result.output, result.step

        # Without a location, the pipeline hands over its own steps rather than clones.
        memory = SimpleNamespace(cache=lambda fit, **_: partial(fit_step, fit), location=None)
        return overriding(pipeline, memory=memory)
