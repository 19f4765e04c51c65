"""The checkpoint format, which docs/architecture.md specifies."""

import base64
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dmpsorh_tune._common import Ints, is_integer, is_number
from dmpsorh_tune.search.candidates import Candidate, Fit, Fold
from dmpsorh_tune.search.checkpoint.fingerprint import fingerprint
from dmpsorh_tune.search.checkpoint.locked_file import LockedFile
from dmpsorh_tune.search.space import Alternatives
from dmpsorh_tune.tuning.space import Axis, ChoiceAxis

_FORMAT, _VERSION = "dmpsorh-tune checkpoint", 1
_START = b'{"format": "dmpsorh-tune checkpoint"'
_DAMAGE = (AttributeError, LookupError, TypeError, ValueError, zlib.error)


@dataclass(frozen=True)
class Origin:
    """What chance decided as the search began."""

    seed: int
    folds: Sequence[Fold]


@contextmanager
def open_checkpoint(path: str | PathLike[str] | None) -> Iterator["Checkpoint"]:
    """Lock and read a checkpoint. Without a path, yield one that is empty and keeps nothing."""
    if path is None:
        yield Checkpoint(None, None)
        return
    path = Path(path).expanduser()
    try:
        file = LockedFile(path)
    except BlockingIOError:
        raise _refusal(path, "is in use by another search. Wait for that to end") from None
    except OSError as error:
        reason = f"cannot be opened ({error.strerror}). Name a file in a folder that exists"
        raise _refusal(path, reason) from error
    with closing(file):
        yield Checkpoint(path, file)


class Checkpoint:
    """A header, then a line for each candidate proposed, each fit ended and each one dropped."""

    def __init__(self, path: Path | None, file: LockedFile | None) -> None:
        self._path, self._file = path, file
        self._records: dict[int, Any] = {}
        self._digests: dict[str, str] = {}
        #: The origin of the stored search, if there is one.
        self.origin: Origin | None = None
        if file is None:
            return
        if not file.begins_like(_START):
            raise _refusal(path, "is not a checkpoint of DMPSORHSearchCV. Move it")
        with self._reading(None):
            self._records = file.read()
        if self._records:
            self._read_header(self._records.pop(min(self._records)))

    def _read_header(self, header: dict[str, Any]) -> None:
        if header.get("version") != _VERSION:
            raise _refusal(
                self._path,
                f"has format version {header.get('version')!r}, and this release reads "
                f"{_VERSION}. Upgrade dmpsorh-tune",
            )
        with self._reading(1):
            folds = [(_unpack(train), _unpack(test)) for train, test in header["folds"]]
            _require(is_integer(header["seed"]) and header["seed"] >= 0 and len(folds) > 0)
            self._digests, self.origin = dict(header["fingerprints"]), Origin(header["seed"], folds)

    def check(self, identity: Mapping[str, Any]) -> None:
        """Refuse a stored search that differs in any part of its `identity`."""
        if self._file is None:
            return
        digests = {name: fingerprint(value) for name, value in identity.items()}
        changed = [name for name in digests if digests[name] != self._digests.get(name)]
        if changed and self.origin is not None:
            reason = f"was made with different {' and '.join(changed)}. Undo the change"
            raise _refusal(self._path, reason)
        self._digests = digests

    def begin(self, origin: Origin) -> None:
        """Write the header of a new search, after `check`."""
        if self._file is not None and self.origin is None:
            folds = [[_pack(indices) for indices in fold] for fold in origin.folds]
            header = {"seed": origin.seed, "fingerprints": self._digests, "folds": folds}
            self._write({"format": _FORMAT, "version": _VERSION, **header})

    def candidates(self, alternatives: Alternatives) -> list[Candidate]:
        """Return the stored candidates, finished or not."""
        candidates: list[Candidate] = []
        n_folds = len(self.origin.folds) if self.origin else 0
        for line, record in self._records.items():
            with self._reading(line):
                number = record["candidate"]
                _require(is_integer(number) and number >= 0)
                if record["event"] == "proposed":
                    _require(number == len(candidates))
                    candidates.append(_read_candidate(record, alternatives))
                elif record["event"] == "fitted":
                    _require(is_integer(record["fold"]) and 0 <= record["fold"] < n_folds)
                    candidates[number].fits[record["fold"]] = _read_fit(record)
                else:
                    _require(record["event"] == "dropped" and len(candidates[number].fits) > 0)
                    candidates[number].dropped = True
        return candidates

    def write_candidate(self, candidate: Candidate, alternatives: Alternatives) -> None:
        """Record a proposal."""
        axes = alternatives.axes[candidate.alternative]
        self._write(
            {
                "event": "proposed",
                "candidate": candidate.number,
                "alternative": candidate.alternative,
                "params": {n: _write_value(v, axes[n]) for n, v in candidate.params.items()},
                "particle": candidate.particle,
            }
        )

    def write_fit(self, number: int, fold: int, fit: Fit) -> None:
        """Record the outcome of one fold."""
        self._write({"event": "fitted", "candidate": number, "fold": fold, **asdict(fit)})

    def write_dropped(self, number: int) -> None:
        """Record that a candidate lost its race."""
        self._write({"event": "dropped", "candidate": number})

    def _write(self, record: dict[str, Any]) -> None:
        if self._file is not None:
            self._file.append(record)

    @contextmanager
    def _reading(self, line: int | None) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            where = error if line is None else f"line {line} is not a valid record"
            reason = f"is damaged: {where}. Delete that line and all after it to keep the rest"
            raise _refusal(self._path, reason) from error


def _refusal(path: Path | None, reason: str) -> ValueError:
    return ValueError(f"The checkpoint '{path}' {reason}, or give another checkpoint path.")


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("a field has an impossible value")


def _write_value(value: Any, axis: Axis) -> Any:
    if isinstance(axis, ChoiceAxis):
        return {"choice": next(i for i, c in enumerate(axis.choices) if c is value)}
    return value


def _read_candidate(record: dict[str, Any], alternatives: Alternatives) -> Candidate:
    alternative, stored = record["alternative"], record["params"]
    params = {
        name: d.choices[stored[name]["choice"]] if isinstance(d, ChoiceAxis) else stored[name]
        for name, d in alternatives.axes[alternative].items()
    }
    _require(alternative >= 0 and alternatives.encode(alternative, params) is not None)
    _require(is_integer(record["particle"]))
    return Candidate(record["candidate"], alternative, params, record["particle"])


def _read_fit(record: dict[str, Any]) -> Fit:
    fit = Fit(*(record[key] for key in ("test", "train", "fit_time", "score_time", "error")))
    for scores in (fit.test, fit.train):
        values = scores.values() if isinstance(scores, dict) else [scores]
        _require(all(value is None or is_number(value) for value in values))
    _require(is_number(fit.fit_time) and is_number(fit.score_time))
    _require(fit.error is None or isinstance(fit.error, str))
    return fit


def _pack(indices: Ints) -> str:
    steps = np.diff(indices, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def _unpack(text: str) -> Ints:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<i8").cumsum()
