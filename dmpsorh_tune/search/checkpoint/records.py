"""The lines of a checkpoint, which docs/formats.md specifies."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from dmpsorh_tune._common import Ints, is_integer, is_number
from dmpsorh_tune.search.candidates import (
    MAX_WITH_PREDICTIONS,
    Candidate,
    Fit,
    Fold,
    Response,
    Steps,
    best_candidates,
)
from dmpsorh_tune.search.several import MODEL, PREFIX, prefixed

FORMAT = "dmpsorh-tune checkpoint"
VERSION = 2
DAMAGE = (AttributeError, LookupError, TypeError, ValueError, zlib.error)
Record = dict[str, Any]


@dataclass
class Stored:
    """What a checkpoint's lines add up to. The candidates' params are still as written."""

    seed: int
    folds: Sequence[Fold]
    #: The latest description of the search, or in format 1 only the `digests`.
    description: Any = None
    digests: Mapping[str, str] = field(default_factory=dict)
    candidates: list[Candidate] = field(default_factory=list)
    #: The candidate and fold of each fit that was made under the latest description.
    current: set[tuple[int, int]] = field(default_factory=set)
    #: The changes across which scores were kept by force.
    forced: list[str] = field(default_factory=list)
    #: How many candidates there were when the space last changed.
    n_before_change: int = 0
    _with_predictions: dict[tuple[int, ...], list[Candidate]] = field(default_factory=dict)

    def read(self, record: Record) -> None:
        """Take in a line after the header. Raises one of `DAMAGE` if it is not valid."""
        if record["event"] == "described":
            self.description, self.forced = _description(record), list(record["forced"])
            self.n_before_change = int(record["space_changed_at"])
            if "joins_list_as" in record:
                self.join_list(record["joins_list_as"])
            self.folds = _folds(record) if "folds" in record else self.folds
            for candidate, params in zip(self.candidates, record.get("params", ()), strict=False):
                candidate.params = dict(params)
            self.current = self.current if record["scores_hold"] else set()
            return
        number = record["candidate"]
        _require(is_integer(number) and number >= 0)
        if record["event"] == "proposed":
            _require(number == len(self.candidates))
            _require(is_integer(record["particle"]) and is_integer(record["alternative"]))
            self.candidates.append(_candidate(record))
        elif record["event"] == "fitted":
            _require(is_integer(record["fold"]) and 0 <= record["fold"] < len(self.folds))
            candidate, n_test = self.candidates[number], len(self.folds[record["fold"]].test)
            candidate.add(record["fold"], _fit(record, candidate, n_test))
            self.current.add((number, record["fold"]))
            self._limit_predictions(self.candidates[number])
        else:
            _require(record["event"] == "dropped")
            self.candidates[number].drop(record.get("folds", len(self.folds)))
            _require(len(self.candidates[number].fits) > 0)
            self._limit_predictions(self.candidates[number])

    def join_list(self, model: Record) -> None:
        """Make the candidates so far those of one `model` of a list."""
        for candidate in self.candidates:
            candidate.params = {MODEL: model} | prefixed(candidate.params)
            candidate.fixed = prefixed(candidate.fixed)
            for fold, fit in candidate.fits.items():
                if steps := fit.steps:
                    steps = replace(steps, name=PREFIX + steps.name, pinned=prefixed(steps.pinned))
                candidate.fits[fold] = replace(fit, steps=steps, threshold=prefixed(fit.threshold))

    def _limit_predictions(self, candidate: Candidate) -> None:
        """Keep only the predictions that the search kept, so that reading needs no more memory."""
        if not any(fit.predictions for fit in candidate.fits.values()):
            return
        if candidate.dropped:
            candidate.forget_predictions()
            return
        # Those with the same folds can be compared. A search without a clock finishes all.
        folds = tuple(sorted(candidate.fits))
        for peers in self._with_predictions.values():
            peers[:] = [peer for peer in peers if peer is not candidate]
        peers = [*self._with_predictions.get(folds, []), candidate]
        if len(peers) > MAX_WITH_PREDICTIONS:
            best = best_candidates(peers, (self.description or {}).get("refit"), folds)
            for peer in peers:
                if all(peer is not kept for kept in best):
                    peer.forget_predictions()
            peers = best
        self._with_predictions[folds] = peers


def read_header(header: Record) -> Stored:
    """Return an empty search. Raises one of `DAMAGE` if the line is not valid."""
    _require(is_integer(header["seed"]) and header["seed"] >= 0)
    if header["version"] == 1:
        return Stored(header["seed"], _folds(header), digests=dict(header["fingerprints"]))
    return Stored(header["seed"], _folds(header), _description(header))


def header(seed: int, folds: Sequence[Fold], description: Any) -> Record:
    """Return the first line."""
    start = {"format": FORMAT, "version": VERSION, "seed": seed}
    return start | {"search": description, "folds": pack_folds(folds)}


def described(stored: Stored, *, scores_hold: bool) -> Record:
    """Return the line that says what the search is from here on."""
    return {
        "event": "described",
        "version": VERSION,
        "search": stored.description,
        "scores_hold": scores_hold,
        "forced": stored.forced,
        "space_changed_at": stored.n_before_change,
    }


def proposed(candidate: Candidate, params: Mapping[str, Any]) -> Record:
    """Return the line of a new candidate, whose `params` are in their stored form."""
    return {
        "event": "proposed",
        "candidate": candidate.number,
        "alternative": candidate.alternative,
        "params": params,
        "particle": candidate.particle,
        "raced": candidate.raced,
        "fixed": candidate.fixed,
        "finds_rounds": candidate.finds_steps,
        "n_rows": candidate.n_rows,
        "family": candidate.family,
        "is_free": candidate.is_free,
        "is_initial": candidate.is_initial,
        "seconds": candidate.seconds,
    }


def fitted(number: int, fold: int, fit: Fit) -> Record:
    """Return the line of one fold's outcome."""
    record = {"event": "fitted", "candidate": number, "fold": fold}
    record |= {name: getattr(fit, name) for name in (*_FIT_FIELDS, "ending")}
    record |= {"predict_time": fit.predict_time, "is_repeatable": fit.is_repeatable}
    record |= {name: value for name in _OPTIONAL_FIT_FIELDS if (value := getattr(fit, name))}
    if fit.steps:
        record["rounds"] = rounds = asdict(fit.steps)
        rounds["headroom"] = rounds.pop("max_factor")
    if fit.predictions:
        first, *others = map(_pack_response, fit.predictions)
        record["held_out"] = first | {"others": others}
    return record


def dropped(number: int, n_folds: int) -> Record:
    """Return the line of a candidate that lost its race on the first folds."""
    return {"event": "dropped", "candidate": number, "folds": n_folds}


def pack_folds(folds: Sequence[Fold]) -> list[list[str]]:
    """Return folds in their stored form."""
    return [[_pack(rows) for rows in fold] for fold in folds]


_FIT_FIELDS = ("test", "train", "fit_time", "score_time", "error")
_OPTIONAL_FIT_FIELDS = ("saved_time", "fallback", "threshold", "score_with_threshold")


def _candidate(record: Record) -> Candidate:
    n_rows, seconds = record.get("n_rows"), record.get("seconds")
    _require(seconds is None or is_number(seconds))
    _require(n_rows is None or (is_integer(n_rows) and n_rows > 0))
    return Candidate(
        record["candidate"],
        record["alternative"],
        dict(record["params"]),
        record["particle"],
        raced=bool(record.get("raced")),
        fixed=dict(record.get("fixed", {})),
        finds_steps=bool(record.get("finds_rounds")),
        n_rows=n_rows,
        family=int(record.get("family", 0)),
        is_free=bool(record.get("is_free")),
        is_initial=bool(record.get("is_initial")),
        seconds=seconds,
    )


def _fit(record: Record, candidate: Candidate, n_test: int) -> Fit:
    fit = Fit(**{name: record[name] for name in _FIT_FIELDS}, ending=record.get("ending"))
    if rounds := record.get("rounds"):
        _require(all(is_integer(rounds[key]) and rounds[key] > 0 for key in ("number", "n_fitted")))
        fields = {"max_factor" if key == "headroom" else key: rounds[key] for key in rounds}
        fit = replace(fit, steps=Steps(**fields))
    fit = replace(
        fit,
        **{name: record[name] for name in _OPTIONAL_FIT_FIELDS if name in record},
        predict_time=float(record.get("predict_time", fit.score_time / max(n_test, 1))),
        # 0.3.0 found rounds and drew samples in other ways.
        is_repeatable=bool(record.get("is_repeatable", not (fit.steps or candidate.n_rows))),
    )
    if held_out := record.get("held_out"):
        responses = [held_out, *held_out.get("others", [])]
        fit = replace(fit, predictions=tuple(map(_unpack_response, responses)))
    for scores in (fit.test, fit.train):
        numbers = scores.values() if isinstance(scores, dict) else [scores]
        _require(all(number is None or is_number(number) for number in numbers))
    _require(all(map(is_number, [fit.fit_time, fit.score_time, *fit.threshold.values()])))
    _require(fit.error is None or isinstance(fit.error, str))
    return fit


def _description(record: Record) -> Any:
    found = record["search"]
    _require(all(isinstance(found[kind], dict) for kind in ("settings", "code", "state")))
    _require(found.keys() >= {"python", "space", "refit", "train"})
    return found


def _folds(record: Record) -> list[Fold]:
    _require(len(record["folds"]) > 0)
    return [Fold(_unpack(train), _unpack(test)) for train, test in record["folds"]]


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("a field has an impossible value")


def _pack(indices: Ints) -> str:
    steps = np.diff(indices, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes(), level=1)).decode()


def _unpack(text: str) -> Ints:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<i8").cumsum()


def _pack_response(response: Response) -> Record:
    return {
        "method": response.method,
        "flat": response.flat,
        "columns": response.values.shape[1],
        "values": base64.b64encode(response.values.astype("<f8").tobytes()).decode(),
    }


def _unpack_response(record: Record) -> Response:
    values = np.frombuffer(base64.b64decode(record["values"]), dtype="<f8")
    return Response(record["method"], record["flat"], values.reshape(-1, record["columns"]))
