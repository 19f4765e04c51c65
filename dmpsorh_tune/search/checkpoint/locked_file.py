"""A file of JSON lines that one process at a time appends to, durably."""

import codecs
import json
import os
import sys
from pathlib import Path
from typing import Any, BinaryIO


class LockedFile:
    """Holds the file's lock from opening to `close`. The system frees it if the process dies.

    Raises ``BlockingIOError`` if another holds it. Nothing is changed before the first `append`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        self._keep: int | None = None
        self._separator = b""
        try:
            _lock(self._file, hold=True)
        except OSError:
            self._file.close()
            raise

    def begins_like(self, start: bytes) -> bool:
        """Tell whether the file begins with `start`, or was cut off before the end of it."""
        self._file.seek(0)
        found = self._file.read(len(start) + 3).removeprefix(codecs.BOM_UTF8)
        return start.startswith(found[: len(start)])

    def read(self) -> dict[int, Any]:
        """Return the records by line number, without a torn last one.

        Raises ``ValueError`` if any other line is not JSON.
        """
        self._file.seek(0)
        content = self._file.read()
        lines, records = content.splitlines(keepends=True), {}
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                records[number] = json.loads(line)
            except ValueError:
                rest = b"".join(lines[number - 1 :])
                if rest.strip() != line.strip():
                    raise ValueError(f"line {number} is not JSON") from None
                self._keep = len(content) - len(rest)
                return records
        self._separator = b"\n" if content and not content.endswith((b"\n", b"\r")) else b""
        return records

    def append(self, record: Any) -> None:
        """Add a record, and return once it is on disk."""
        if self._keep is not None:
            self._file.truncate(self._keep)
        is_new = self._file.seek(0, os.SEEK_END) == 0
        data = memoryview(self._separator + json.dumps(record).encode() + b"\n")
        self._keep, self._separator = None, b""
        while data:
            data = data[self._file.write(data) :]
        os.fsync(self._file.fileno())
        if is_new and sys.platform != "win32":  # the file's name must be on disk too
            directory = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(directory)
            finally:
                os.close(directory)

    def close(self) -> None:
        """Free the lock, also for forked workers that inherited the file."""
        with self._file:
            _lock(self._file, hold=False)


if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO, *, hold: bool) -> None:
        file.seek(0)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if hold else msvcrt.LK_UNLCK, 1)
        except PermissionError as error:
            raise BlockingIOError from error

else:
    import fcntl

    def _lock(file: BinaryIO, *, hold: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if hold else fcntl.LOCK_UN)
