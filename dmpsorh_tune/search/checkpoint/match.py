"""Whether a stored search may be carried on by this one, and what of it is kept."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune.search.candidates import NOT_RUN, Candidate, Fold, Scores
from dmpsorh_tune.search.checkpoint import records
from dmpsorh_tune.search.checkpoint.records import Record, Stored
from dmpsorh_tune.search.checkpoint.settings import SettingCodec
from dmpsorh_tune.search.identity import Changes, Identity, Rerun, compare, spot_check
from dmpsorh_tune.search.space import Alternatives

_WAYS_ON = 'Undo the change, pass resume="force" to keep the stored scores all the same'


class OutOfDateError(Exception):
    """Its text says what is wrong with the checkpoint, and some ways on."""


class Match:
    """First `admit`, which runs nothing, and then `confirm`, which may run a few fits."""

    def __init__(self, identity: Identity, alternatives: Alternatives, *, force: bool) -> None:
        self._identity, self._alternatives, self._force = identity, alternatives, force
        self.codec = SettingCodec(alternatives, identity.choice_keys)
        self.description = identity.description(self.codec.keys, alternatives)
        self.folds_apply = True
        self._changes = Changes([], [], [])
        self._space_changed = False
        self._candidates: list[Candidate] = []

    def admit(self, stored: Stored) -> list[Candidate]:
        """Return the stored candidates, with their failed fits marked to be tried again."""
        found = [self.codec.read(candidate) for candidate in stored.candidates]
        if stored.description is None:
            self._compare_v1(stored)
        else:
            self._changes = compare(stored.description, self.description, self._alternatives)
            self._space_changed = stored.description["space"] != self.description["space"]
            self._compare_race(stored)
        outside = [c for c, own in zip(stored.candidates, found, strict=True) if own is None]
        if outside and (self._space_changed or not stored.forced):
            lacking = self.codec.outsider(outside[0]).params
            self._changes.settings.append(f"search space (the new one lacks {lacking})")
        if self._changes.settings and not self._force:
            raise OutOfDateError(
                f"was made with different {' and '.join(self._changes.settings)}. {_WAYS_ON}"
            )

        if self._space_changed:
            stored.n_before_change = len(found)
        self.folds_apply = not any(label.startswith("data") for label in self._changes.settings)
        self.folds_apply |= self._identity.n_rows == 1 + max(
            rows.max(initial=0) for fold in stored.folds for rows in fold
        )
        for old, own in zip(stored.candidates, found, strict=True):
            candidate = own or self.codec.outsider(old)
            if own is None and not candidate.is_finished(len(stored.folds)):
                candidate.dropped = True
            if self._force or stored.forced:
                self._follow_metrics(candidate)
            if own:
                fits = candidate.fits.items()
                candidate.retries = {k for k, fit in fits if fit.raised and fit.ending != "fatal"}
            self._candidates.append(candidate)
        return self._candidates

    def confirm(
        self, stored: Stored, folds: Sequence[Fold], n_iter: int, rerun: Rerun
    ) -> tuple[Record | None, list[str]]:
        """Return any line that must precede new ones, and what to warn of."""
        changes, notes, doubt = self._changes, [], None
        if len(folds) != len(stored.folds):
            raise OutOfDateError(
                f"has scores on {len(stored.folds)} folds, and for the new data cv gives "
                f"{len(folds)}. Use as many folds as before"
            )
        if self._force:
            stored.forced = sorted({*stored.forced, *changes.settings, *changes.code})
        elif stored.forced:
            notes.append(
                f"holds scores that are out of date, from before a change of {stored.forced[0]}. "
                'Pass resume="force" to accept them without this warning.'
            )
        if not self._force and (samples := self._samples(stored)):
            doubt = spot_check(samples, changes, self._identity.fingerprint, rerun)
        if doubt and doubt.certain:
            raise OutOfDateError(f"is out of date: {doubt.reason}. {_WAYS_ON}")
        if doubt:
            notes.append(
                f"may be out of date: {doubt.reason}. Its scores are kept. "
                "To start afresh, give another checkpoint path."
            )
        if self._space_changed and len(self._candidates) >= n_iter:
            notes.append(
                f"already has n_iter={n_iter} candidates. Raise it to search the new ground."
            )

        stale = bool(doubt) or (self._force and changes != Changes([], [], []))
        for candidate in self._candidates:  # predictions are of use only if they are up to date
            current = all((candidate.number, fold) in stored.current for fold in candidate.fits)
            if stale or not current:
                candidate.forget_outputs()

        old, stored.description = stored.description or {}, self.description
        same = all(old.get(k) == v for k, v in self.description.items() if k != "state")
        if same and not stale:
            return None, notes
        record = records.described(stored, scores_hold=not stale)
        if not self.folds_apply:
            record["folds"] = records.pack_folds(folds)
        if not old:  # format 1 knows a choice by its place, which the next change could shift
            record["params"] = [
                self.codec.write(own) if (own := self.codec.read(candidate)) else candidate.params
                for candidate in stored.candidates
            ]
        return record, notes

    def _compare_v1(self, stored: Stored) -> None:
        changed = self._identity.changes_since_v1(stored.digests, self._alternatives)
        self._space_changed = "search space" in changed
        values = [value for c in stored.candidates for value in c.params.values()]
        self._changes = Changes([part for part in changed if part != "search space"], [], [])
        if self._space_changed and any(isinstance(value, dict) for value in values):
            self._changes.settings.append(
                "search space (a file of 0.1.0 knows choices only by their place, so first resume "
                "it for one more candidate in the old space)"
            )

    def _compare_race(self, stored: Stored) -> None:
        """A candidate that lost on one metric might have won on another."""
        tests = [fit.test for c in stored.candidates if c.dropped for fit in c.fits.values()]
        if names := next((list(test) for test in tests if isinstance(test, dict)), None):
            old, new = (d["refit"] or names[0] for d in (stored.description, self.description))
            if old != new:
                self._changes.settings.append(f"refit (racing dropped candidates on {old!r})")

    def _samples(self, stored: Stored) -> list[tuple[Candidate, int]]:
        """Return the sound fits that this description should give again, the best first."""

        def merit(candidate: Candidate) -> float:
            scores = candidate.scores(self.description["refit"], len(stored.folds))
            return float(np.nan_to_num(scores, nan=-1e300, posinf=0, neginf=-1e300).mean())

        usable = [c for c in self._candidates if self._alternatives.points(c.alternative, c.params)]
        return [
            (candidate, fold)
            for candidate in sorted(usable, key=merit, reverse=True)
            for fold, fit in sorted(candidate.fits.items())
            if not fit.raised and (candidate.number, fold) in stored.current
        ]

    def _follow_metrics(self, candidate: Candidate) -> None:
        """Give forced scores the shape that the present ``scoring`` gives."""
        scoring, refit = self._identity.scoring, self.description["refit"]

        def reshape(scores: Scores) -> Any:
            if scores is None or callable(scoring):
                return scores
            if scoring is None or isinstance(scoring, str):
                if not isinstance(scores, dict):
                    return scores
                return scores.get(scoring or "", next(iter(scores.values())))
            named = scores if isinstance(scores, dict) else {refit or next(iter(scoring)): scores}
            return {name: named.get(name, NOT_RUN) for name in scoring}

        for fold, fit in candidate.fits.items():
            train = NOT_RUN if fit.train is None and not fit.raised else fit.train
            candidate.fits[fold] = replace(fit, test=reshape(fit.test), train=reshape(train))
