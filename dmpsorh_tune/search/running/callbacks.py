"""Telling scikit-learn's callbacks of the same tasks as ``RandomizedSearchCV`` does."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dmpsorh_tune.search.sklearn_private import callback_context
from dmpsorh_tune.search.workers import Workload


class Callbacks:
    """The tasks of one ``fit``. Without callbacks, every method does nothing."""

    def __init__(self, search: Any, workload: Workload, routed: Any) -> None:
        self._search = search
        self._root = callback_context(search, n_tasks=1 + bool(search.refit))
        self._fits: Any = None
        self._routing = {}
        hooks = routed.get("callback", {})
        if "on_fit_task_begin" in hooks:  # scikit-learn 1.10 routes metadata to each hook
            begin, end = hooks["on_fit_task_begin"], hooks["on_fit_task_end"]
            self._routing = {"callback_params": hooks}
        else:
            weights = workload.fit_params.get("sample_weight")
            begin = end = None if weights is None else {"sample_weight": weights}
        self._data = [{"X": workload.X, "y": workload.y, "metadata": m} for m in (begin, end)]

    @contextmanager
    def _task(self, context: Any, *, with_data: bool) -> Iterator[None]:
        begin, end = self._data if with_data else ({}, {})
        if context is not None:
            context.call_on_fit_task_begin(estimator=self._search, **begin)
        yield
        if context is not None:
            context.call_on_fit_task_end(estimator=self._search, **end)

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Surround the search and the refit."""
        with self._task(self._root, with_data=True):
            yield

    @contextmanager
    def searching(self, max_fits: int) -> Iterator[None]:
        """Surround the search."""
        if self._root is not None:
            self._fits = self._root.subcontext(
                "search", max_subtasks=max_fits, sequential_subtasks=False
            )
        with self._task(self._fits, with_data=False):
            yield

    def for_fit(self, task_id: int) -> dict[str, Any]:
        """Return the arguments with which scikit-learn reports one fit."""
        if self._fits is None:
            return {}
        context = self._fits.subcontext("candidate-split-evaluation", task_id=task_id)
        return {"caller": self._search, "callback_ctx": context, **self._routing}

    @contextmanager
    def refitting(self, model: Any) -> Iterator[None]:
        """Surround the refit of `model`."""
        if self._root is None:
            yield
            return
        context = self._root.subcontext("refit-with-best-params")
        with self._task(context, with_data=True), context.propagate_callback_context(model):
            yield
