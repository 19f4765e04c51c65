"""A file of JSON lines that one process at a time appends to, durably."""

import json
import os
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
# This many bytes at the start of a file show its encoding, since no character takes more.
_HEAD = 4


class Line(NamedTuple):
    """A record, and the number of its line."""

    number: int
    record: Any


class LockedFile:
    """Holds the file's lock from opening to `close`. The system frees it if the process dies.

    Raises ``BlockingIOError`` if another holds it. Nothing is changed before the first `append`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        self._encoding = "utf-8"
        #: The bytes up to the end of the last whole record, and whether that lacks its newline.
        self._end, self._lacks_newline = 0, False
        #: The records that could not be written yet, as on a full disk.
        self._backlog: deque[Any] = deque()
        try:
            _lock(self._file, hold=True)
        except OSError:
            self._file.close()
            raise

    def begins_with(self, start: str) -> bool:
        """Tell whether the first line holds `start`, or is cut short before it could.

        It also detects the file's encoding, which all later reading and writing uses.
        """
        self._file.seek(0)
        head = self._file.read(_HEAD)
        self._encoding = next(  # an editor may have saved it in any of them
            (e for e in _ENCODINGS if head.startswith(("\ufeff".encode(e), "{".encode(e)))),
            "utf-8",
        )
        first = next(self._lines(), "").removeprefix("\ufeff")
        return start in first or f"{{{start}".startswith(first)

    def records(self) -> Iterator[Line]:
        """Yield the records one by one. Call `begins_with` first.

        A last line that is not JSON is skipped, since a crash may have cut it short. Any other
        such line raises ``ValueError``.
        """
        broken_line = None
        for number, line in enumerate(self._lines(), 1):
            if line.strip() and broken_line:
                raise ValueError(f"line {broken_line} is not JSON")
            try:
                record = json.loads(line.removeprefix("\ufeff")) if line.strip() else None
            except ValueError:
                broken_line = number
            if not broken_line:
                self._end += len(line.encode(self._encoding, self._errors))
                self._lacks_newline = not line.endswith(("\n", "\r"))
                if line.strip():
                    yield Line(number, record)
        self._encoding = self._encoding if self._end else "utf-8"

    @property
    def _errors(self) -> str:
        """How the codec treats bytes that it cannot decode."""
        return "surrogateescape" if self._encoding == "utf-8" else "ignore"

    def _lines(self) -> Iterator[str]:
        self._file.seek(0)
        with open(
            self._file.fileno(),
            newline="",
            closefd=False,
            encoding=self._encoding,
            errors=self._errors,
        ) as text:
            yield from text

    def append(self, record: Any) -> None:
        """Add a record, and return once it is on disk.

        If that raises ``OSError``, the record is written before the next one.
        """
        self._backlog.append(record)
        is_new = self._end == 0
        self._file.truncate(self._end)
        while self._backlog:
            line = "\n" * self._lacks_newline + json.dumps(self._backlog[0]) + "\n"
            data = memoryview(whole := line.encode(self._encoding))
            while data:
                data = data[self._file.write(data) :]
            self._backlog.popleft()
            self._end, self._lacks_newline = self._end + len(whole), False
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
