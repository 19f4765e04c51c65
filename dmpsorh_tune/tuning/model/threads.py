"""One proposal at a time, on one BLAS thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The thread limit belongs to the process. Were two proposals to overlap, the later would restore
# the limit that the earlier had set, and the user's would be lost.
_LOCK = threading.RLock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[None]:
    """Hold BLAS to one thread, which is faster on small matrices and always rounds alike."""
    with _LOCK, _blas().limit(limits=1):
        yield
