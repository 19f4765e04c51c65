"""Telling scikit-learn's callbacks of the same tasks as ``RandomizedSearchCV`` does."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.sklearn_private import callback_context


@dataclass(frozen=True)
class CallbackTask:
    """One task that callbacks follow. It travels with its fit to the worker."""

    search: Any
    context: Any

    @contextmanager
    def around(self, model: Any = None, data: Any = None) -> Iterator[None]:
        """Surround the task, which fits `model` on `data` if they are given."""
        with nullcontext() if model is None else self.context.propagate_callback_context(model):
            self._call("on_fit_task_begin", data)
            try:
                yield
            finally:
                self._call("on_fit_task_end", data)

    def _call(self, hook: str, data: Any) -> None:
        arguments = {}
        if data is not None:
            weights = data.params.get("sample_weight")
            unrouted = None if weights is None else {"sample_weight": weights}
            arguments = {"X": data.X, "y": data.y, "metadata": data.hook_params.get(hook, unrouted)}
        getattr(self.context, f"call_{hook}")(estimator=self.search, **arguments)


class Callbacks:
    """The tasks of one ``fit``. Without callbacks, every method does nothing."""

    def __init__(self, search: Any) -> None:
        self._search = search
        self._root = callback_context(search, n_tasks=1 + bool(search.refit))
        self._fits: Any = None
        self._refit: Any = None

    def fitting(self, data: Any) -> Any:
        """Return the context manager that surrounds the search and the refit."""
        if self._root is None:
            return nullcontext()
        return CallbackTask(self._search, self._root).around(data=data)

    def searching(self, max_fits: int | None) -> Any:
        """Return the context manager that surrounds the search."""
        if self._root is None:
            return nullcontext()
        self._fits = self._root.subcontext(
            "search", max_subtasks=max_fits, sequential_subtasks=False
        )
        return CallbackTask(self._search, self._fits).around()

    def for_fold(self, task_id: int) -> CallbackTask | None:
        """Return the task of one candidate's fold."""
        if self._fits is None:
            return None
        context = self._fits.subcontext("candidate-split-evaluation", task_id=task_id)
        return CallbackTask(self._search, context)

    def for_refit(self) -> CallbackTask | None:
        """Return the task of the refit."""
        if self._root is None:
            return None
        self._refit = self._refit or self._root.subcontext("refit-with-best-params")
        return CallbackTask(self._search, self._refit)
