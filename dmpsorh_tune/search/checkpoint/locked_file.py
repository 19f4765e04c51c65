"""A file of JSON lines that one process at a time appends to, durably."""

import json
import os
import re
import sys
from collections import deque
from pathlib import Path
from typing import Any, BinaryIO

_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")


class LockedFile:
    """Holds the file's lock from opening to `close`. The system frees it if the process dies.

    Raises ``BlockingIOError`` if another holds it. Nothing is changed before the first `append`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        self._encoding = "utf-8"
        #: The length of the sound part, and whether the last line in it lacks its ending.
        self._end, self._open_line = 0, False
        self._backlog: deque[Any] = deque()
        try:
            _lock(self._file, hold=True)
        except OSError:
            self._file.close()
            raise

    def read(self, start: str) -> dict[int, Any] | None:
        """Return the records by line number, without a torn last one.

        Returns None if the first line lacks `start`, and raises ``ValueError`` if a later one is
        not JSON.
        """
        self._file.seek(0)
        content = self._file.read()
        self._encoding = next(  # an editor may have saved it in any of them
            (e for e in _ENCODINGS if content.startswith(("\ufeff".encode(e), "{".encode(e)))),
            "utf-8",
        )
        unit = len("{".encode(self._encoding))
        errors = "surrogateescape" if unit == 1 else "replace"
        text = content[: len(content) // unit * unit].decode(self._encoding, errors)
        lines, records = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text), {}
        first = lines[0].removeprefix("\ufeff") if lines else ""
        if start not in first and not f"{{{start}".startswith(first):
            return None
        for number, line in enumerate(lines, 1):
            try:
                if line.strip():
                    records[number] = json.loads(line.removeprefix("\ufeff"))
            except ValueError:
                if "".join(lines[number:]).strip():
                    raise ValueError(f"line {number} is not JSON") from None
                text = "".join(lines[: number - 1])
                break
        self._encoding = self._encoding if text else "utf-8"
        self._end = len(text.encode(self._encoding, errors))
        self._open_line = bool(text) and not text.endswith(("\n", "\r"))
        return records

    def append(self, record: Any) -> None:
        """Add a record, and return once it is on disk.

        If that raises ``OSError``, the record is written before the next one.
        """
        self._backlog.append(record)
        is_new = self._end == 0
        self._file.truncate(self._end)
        while self._backlog:
            line = "\n" * self._open_line + json.dumps(self._backlog[0]) + "\n"
            data = memoryview(whole := line.encode(self._encoding))
            while data:
                data = data[self._file.write(data) :]
            self._backlog.popleft()
            self._end, self._open_line = self._end + len(whole), False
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
