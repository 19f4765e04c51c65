"""Telling scikit-learn's callbacks of the same tasks as ``RandomizedSearchCV`` does."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.internals import callback_context


class Callbacks:
    """The tasks of one ``fit``. Without callbacks, every method does nothing."""

    def __init__(self, search: Any, workload: Workload) -> None:
        self._search = search
        self._root = callback_context(search, n_tasks=1 + bool(search.refit))
        self._fits: Any = None
        weights = workload.fit_params.get("sample_weight")
        metadata = None if weights is None else {"sample_weight": weights}
        self._data = {"X": workload.X, "y": workload.y, "metadata": metadata}

    @contextmanager
    def _task(self, context: Any, **data: Any) -> Iterator[None]:
        if context is not None:
            context.call_on_fit_task_begin(estimator=self._search, **data)
        yield
        if context is not None:
            context.call_on_fit_task_end(estimator=self._search, **data)

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Surround the search and the refit."""
        with self._task(self._root, **self._data):
            yield

    @contextmanager
    def searching(self, max_fits: int) -> Iterator[None]:
        """Surround the search."""
        if self._root is not None:
            self._fits = self._root.subcontext(
                "search", max_subtasks=max_fits, sequential_subtasks=False
            )
        with self._task(self._fits):
            yield

    def for_fit(self, task_id: int) -> dict[str, Any]:
        """Return the arguments with which scikit-learn reports one fit."""
        if self._fits is None:
            return {}
        context = self._fits.subcontext("candidate-split-evaluation", task_id=task_id)
        return {"caller": self._search, "callback_ctx": context}

    @contextmanager
    def refitting(self, model: Any) -> Iterator[None]:
        """Surround the refit of `model`."""
        if self._root is None:
            yield
            return
        context = self._root.subcontext("refit-with-best-params")
        with self._task(context, **self._data), context.propagate_callback_context(model):
            yield
