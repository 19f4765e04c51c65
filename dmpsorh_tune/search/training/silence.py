"""Ignoring the warnings of one thread, although all threads share Python's warning filters."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_SILENCED = ContextVar("is_silenced", default=False)


class _MatchesWhileSilenced(type):
    def __subclasscheck__(cls, _category: type) -> bool:
        return _IS_SILENCED.get()


class _SilencedWarning(Warning, metaclass=_MatchesWhileSilenced):
    """A category that includes every warning of a silenced thread, and none of any other."""


@contextmanager
def silenced() -> Iterator[None]:
    """Ignore this thread's warnings meanwhile.

    ``catch_warnings`` is not thread-safe: threads that overlap can leave each other's filters in
    place for good. This filter would do no harm there, so no lock is needed.
    """
    token = _IS_SILENCED.set(True)
    try:
        with warnings.catch_warnings(action="ignore", category=_SilencedWarning):
            yield
    finally:
        _IS_SILENCED.reset(token)
