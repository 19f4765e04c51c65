"""Which candidates were running when a search died. It is kept in a file beside the checkpoint."""

import json
from collections import Counter
from contextlib import suppress
from pathlib import Path


class CrashLog:
    """The file exists while a search runs, so finding one means that the last run was killed.

    It is only a hint. If it cannot be read or written, the search goes on without it.
    """

    def __init__(self, checkpoint: Path | None, *, resuming: bool) -> None:
        self._path = checkpoint and checkpoint.with_name(f"{checkpoint.name}.running")
        self._crashes: Counter[int] = Counter()
        self._noted: set[int] | None = None
        self._is_out_of_date = False
        if self._path and resuming:
            with suppress(OSError, TypeError, ValueError):
                self._crashes.update(map(int, json.loads(self._path.read_bytes())))

    def count(self, number: int) -> int:
        """Return in how many killed runs a candidate was running."""
        return self._crashes[number]

    def forget(self, number: int) -> None:
        """Forget the crashes of a candidate that is getting on, as under a job's time limit."""
        if self._crashes.pop(number, 0):
            self._is_out_of_date = True

    def note_running(self, numbers: set[int]) -> None:
        """Leave word of the candidates to blame if this process dies now."""
        if self._path and (self._is_out_of_date or numbers != self._noted):
            self._noted, self._is_out_of_date = numbers, False
            with suppress(OSError):
                self._path.write_text(json.dumps([*self._crashes.elements(), *numbers]))

    def close(self) -> None:
        """Note that this run ended of its own accord."""
        if self._path and self._noted is not None:
            with suppress(OSError):
                self._path.unlink()
