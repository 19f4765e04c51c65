"""One worker process, started as loky starts its own and reached through a single pipe.

An executor of loky's loses all its fits when one process dies, cannot end just one, and replaces
processes unseen. One executor for each process would need three times the open files.
"""

import os
import queue
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import connection, util
from traceback import format_exc
from typing import Any

from joblib.externals.loky.backend import get_context
from joblib.externals.loky.backend.reduction import dumps, loads
from joblib.externals.loky.backend.utils import kill_process_tree

from dmpsorh_tune.search.workers import shared_file
from dmpsorh_tune.search.workers.backend import WorkerDiedError

_IDLE_SECONDS = 300  # as in joblib, which also keeps its processes for the next call
_POLL = 0.5  # seconds between looks at the process, whose children may hold its pipe open
_STARTING = threading.Lock()  # loky starts its helper processes with the first worker, unguarded


class Worker:
    """Runs one call at a time. It ends as soon as the search's end of the pipe is closed."""

    def __init__(self, settings: dict[str, Any]) -> None:
        """`settings` are the process's ``env``, and any ``initializer`` with its ``initargs``."""
        self.settings, context = settings, get_context()
        self._pipe, other_end = context.Pipe()
        arguments = other_end, settings.get("initializer"), settings.get("initargs", ())
        is_loky = context.get_start_method().startswith("loky")  # no other takes an environment
        env = {"env": settings["env"]} if is_loky else {}
        with _STARTING, other_end:
            self._process = context.Process(target=_serve, args=arguments, **env)
            self._process.start()
        # At exit Python waits for its children, so they must be told first.
        self._close_pipe = util.Finalize(self, self._pipe.close, exitpriority=20)

    def call(self, function: Callable[..., Any], *args: Any, timeout: float | None = None) -> Any:
        """Return what a function returns there, or `TIMED_OUT`. Raise what it raises."""
        request, waited = dumps((function, args)), 0.0
        try:
            self._pipe.send_bytes(request)
            while not connection.wait([self._pipe], step := min(_POLL, timeout or _POLL)):
                if not self._process.is_alive():
                    raise EOFError
                if timeout is not None and (waited := waited + step) >= timeout:
                    return TIMED_OUT
            answer = self._pipe.recv_bytes()
        except (EOFError, OSError):
            self._process.join(_POLL)
            code = self._process.exitcode
            raise WorkerDiedError(f"The worker ended with exit code {code}.") from None
        result, error = loads(answer)
        if error is not None:
            raise error
        return result

    def end(self) -> None:
        """End the process, and any that it has started."""
        with _STARTING, suppress(OSError, ValueError):
            kill_process_tree(self._process)
        self._close_pipe()


TIMED_OUT = object()


def _serve(pipe: Any, initializer: Any, initargs: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the search hears Ctrl-C, and ends its workers
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, requests), daemon=True).start()
    if initializer is not None:
        initializer(*initargs)
    while True:
        try:
            request = requests.get(timeout=None if shared_file.is_loaded() else _IDLE_SECONDS)
        except queue.Empty:
            return
        pipe.send_bytes(_answer(request))


def _listen(pipe: Any, requests: queue.SimpleQueue[bytes]) -> None:
    """Keep reading during a fit too, so that no worker outlives a search that was killed."""
    with suppress(EOFError, OSError):
        while True:
            requests.put(pipe.recv_bytes())
    os._exit(1)


def _answer(request: bytes) -> Any:
    try:
        function, args = loads(request)
        return dumps((function(*args), None))
    except BaseException as error:
        traceback = format_exc()
        error.add_note(f"In a worker process:\n{traceback}")
        with suppress(Exception):
            loads(answer := dumps((None, error)))
            return answer
        return dumps((None, RuntimeError(traceback)))  # the error itself cannot be sent
