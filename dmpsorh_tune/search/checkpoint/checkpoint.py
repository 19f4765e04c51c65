"""One search's use of its checkpoint: reading it, accepting it, and adding to it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path

from dmpsorh_tune.search.candidates import Candidate, Fit, Fold
from dmpsorh_tune.search.checkpoint import records
from dmpsorh_tune.search.checkpoint.copies import own_file
from dmpsorh_tune.search.checkpoint.locked_file import Line, LockedFile
from dmpsorh_tune.search.checkpoint.match import Match, OutOfDateError
from dmpsorh_tune.search.checkpoint.settings import SettingCodec
from dmpsorh_tune.search.crash_log import CrashLog
from dmpsorh_tune.search.families import Lineup
from dmpsorh_tune.search.identity import Identity
from dmpsorh_tune.search.workers import Pool


class Checkpoint:
    """What a search asks of its checkpoint. This base class stores nothing, for a search with none.

    A search calls `load`, `verify` and `write_header` in that order, and then the other methods.
    """

    #: The stored seed, if there is a stored search.
    seed: int | None = None
    #: How many candidates there were when the space last changed.
    n_before_change = 0
    #: The stored folds, if they still apply.
    folds: Sequence[Fold] | None = None
    #: Which candidates were running when earlier runs were killed.
    crashes = CrashLog()

    def load(self, lineup: Lineup, *, force: bool) -> list[Candidate]:
        """Return the stored candidates. Raise if their search plainly differs from this one."""
        return []

    def verify(self, pool: Pool, n_folds: int, n_iter: float) -> None:
        """Raise or warn unless the stored scores still hold. It may run a few fits again."""

    def write_header(self, seed: int, folds: Sequence[Fold]) -> None:
        """Record what the search is, unless the file says so already."""

    def write_candidate(self, candidate: Candidate) -> None:
        """Record a proposal."""

    def write_fit(self, number: int, fold: int, fit: Fit) -> None:
        """Record the outcome of one fold."""

    def write_dropped(self, number: int, n_folds: int) -> None:
        """Record that a candidate lost its race on the first folds."""


@contextmanager
def open_checkpoint(
    path: str | PathLike[str] | None, identity: Identity, *, is_clone: bool
) -> Iterator[Checkpoint]:
    """Yield the checkpoint at `path`, which is read at once and stays locked within the block."""
    if path is None:
        yield Checkpoint()
        return
    path = own_file(Path(path).expanduser(), identity, is_clone=is_clone)
    try:
        file = LockedFile(path)
    except BlockingIOError:
        raise _refusal(path, "is in use by another search. Wait for that to end") from None
    except OSError as error:
        reason = f"cannot be opened ({error.strerror}). Name a file in a folder that exists"
        raise _refusal(path, reason) from error
    with closing(file):
        checkpoint = _FileCheckpoint(path, file, identity)
        with closing(checkpoint.crashes):
            yield checkpoint


class _FileCheckpoint(Checkpoint):
    """A checkpoint in a file of JSON lines, to which a search only ever appends."""

    def __init__(self, path: Path, file: LockedFile, identity: Identity) -> None:
        self._path, self._file, self._identity = path, file, identity
        self._stored = self._read()
        self.seed = self._stored.seed if self._stored else None
        self.crashes = CrashLog(path, resuming=self._stored is not None)
        #: The record of how the search has changed since the file was written. It waits for the
        #: first new record, so that a run which adds nothing leaves the file as it was.
        self._preamble: records.Record | None = None
        self._has_warned = False

    def _read(self) -> records.Stored | None:
        if not self._file.begins_with(f'"format": "{records.FORMAT}"'):
            raise _refusal(self._path, "is not a checkpoint of DMPSORHSearchCV. Move it")
        stored = None
        for line, record in self._lines():
            version = record.get("version", 1) if isinstance(record, dict) else 1
            if version not in (1, records.VERSION):
                reason = f"has format version {version!r}, and this release reads up to "
                raise _refusal(self._path, f"{reason}{records.VERSION}. Upgrade dmpsorh-tune")
            with self._refusing_if_damaged(line):
                if stored is None:
                    stored = records.read_header(record)
                else:
                    stored.read(record)
        return stored

    def _lines(self) -> Iterator[Line]:
        with self._refusing_if_damaged(None):
            yield from self._file.records()

    def load(self, lineup: Lineup, *, force: bool) -> list[Candidate]:
        self._codec = SettingCodec(lineup, self._identity.choice_keys)
        self._description = self._identity.description(self._codec.keys, lineup.alternatives)
        if self._stored is None:
            return []
        with self._refusing_if_out_of_date():
            self._match = Match(
                self._stored, self._identity, self._codec, self._description, force=force
            )
        self.n_before_change = self._stored.n_before_change
        self.folds = self._stored.folds if self._match.folds_apply else None
        return self._match.candidates

    def verify(self, pool: Pool, n_folds: int, n_iter: float) -> None:
        if self._stored is not None:
            with self._refusing_if_out_of_date():
                notes = self._match.verify(pool, n_folds, n_iter)
            for note in notes:
                warnings.warn(f"The checkpoint '{self._path}' {note}", UserWarning, stacklevel=2)

    def write_header(self, seed: int, folds: Sequence[Fold]) -> None:
        if self._stored is not None:
            self._preamble = self._match.new_description(folds)
            return
        try:
            self._file.append(records.header(seed, folds, self._description))
        except OSError as error:
            reason = f"cannot be written ({error.strerror}). Make room on its disk"
            raise _refusal(self._path, reason) from error

    def write_candidate(self, candidate: Candidate) -> None:
        self._write(records.proposed(candidate, self._codec.write(candidate)))

    def write_fit(self, number: int, fold: int, fit: Fit) -> None:
        self._write(records.fitted(number, fold, fit))

    def write_dropped(self, number: int, n_folds: int) -> None:
        self._write(records.dropped(number, n_folds))

    def _write(self, record: records.Record) -> None:
        if preamble := self._preamble:
            self._preamble = None
            self._write(preamble)
        try:
            self._file.append(record)
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                message = (
                    f"The checkpoint '{self._path}' cannot be written ({error.strerror}). The "
                    "search goes on in memory, and the file catches up if you make room for it."
                )
                warnings.warn(message, UserWarning, stacklevel=2)

    @contextmanager
    def _refusing_if_out_of_date(self) -> Iterator[None]:
        try:
            yield
        except OutOfDateError as error:
            raise _refusal(self._path, str(error)) from None

    @contextmanager
    def _refusing_if_damaged(self, line: int | None) -> Iterator[None]:
        try:
            yield
        except records.DAMAGE as error:
            where = error if line is None else f"line {line} is not a valid record"
            reason = f"is damaged: {where}. Delete that line and all after it to keep the rest"
            raise _refusal(self._path, reason) from error


def _refusal(path: Path, reason: str) -> ValueError:
    """Return the error for a file that cannot be used. `reason` ends with a remedy."""
    return ValueError(f"The checkpoint '{path}' {reason}, or give another checkpoint path.")
