"""Which candidates were running when a search died. It is kept in a file beside the checkpoint."""

import json
from collections import Counter
from contextlib import suppress
from pathlib import Path


class CrashLog:
    """The file exists while a search runs, so finding one means that the last run was killed.

    It is only a hint. If it cannot be read or written, the search goes on without it. Without a
    `checkpoint` nothing is recorded.
    """

    def __init__(self, checkpoint: Path | None = None, *, resuming: bool = False) -> None:
        self._path = checkpoint and checkpoint.with_name(f"{checkpoint.name}.running")
        self._crashes: Counter[int] = Counter()
        #: The file's contents: a candidate's number once for each crash, and once if it is running.
        self._written: list[int] | None = None
        if self._path and resuming:
            with suppress(OSError, TypeError, ValueError):
                self._crashes.update(map(int, json.loads(self._path.read_bytes())))

    def count(self, number: int) -> int:
        """Return in how many killed runs a candidate was running."""
        return self._crashes[number]

    def forget(self, number: int) -> None:
        """Forget the crashes of a candidate that has just finished a fit.

        Those runs were then killed by something else, such as a job's time limit.
        """
        del self._crashes[number]

    def note_running(self, numbers: set[int]) -> None:
        """Write down the candidates that are running, and so are to blame if this process dies."""
        blamed = [*self._crashes.elements(), *numbers]
        if self._path and blamed != self._written:
            self._written = blamed
            with suppress(OSError):
                self._path.write_text(json.dumps(blamed))

    def close(self) -> None:
        """Delete the file, since this run was not killed."""
        if self._path and self._written is not None:
            with suppress(OSError):
                self._path.unlink()
