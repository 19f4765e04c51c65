"""Whether this search may resume a stored one, and which stored candidates and scores it keeps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dmpsorh_tune.search.candidates import NOT_RUN, Candidate, Fold, Scores
from dmpsorh_tune.search.checkpoint import records
from dmpsorh_tune.search.checkpoint.records import Record, Stored
from dmpsorh_tune.search.checkpoint.settings import SettingCodec
from dmpsorh_tune.search.identity import Changes, Identity, Problem, StoredFit, spot_check
from dmpsorh_tune.search.several import MODEL
from dmpsorh_tune.search.workers import Pool

_REMEDIES = 'Undo the change, pass resume="force" to keep the stored scores all the same'


class OutOfDateError(Exception):
    """The checkpoint does not suit this search. The text says why, and what the user can do."""


class Match:
    """The comparison of a stored search with this one.

    The constructor compares their descriptions, runs no fit, and raises if they plainly differ.
    `verify` then repeats a few stored fits where needed. With `force`, the scores are kept anyway.
    """

    def __init__(
        self,
        stored: Stored,
        identity: Identity,
        codec: SettingCodec,
        description: Any,
        *,
        force: bool,
    ) -> None:
        self._stored, self._identity, self._codec, self._force = stored, identity, codec, force
        self._alternatives = codec.alternatives
        self._description = description
        self._is_stale = False
        self._joins_list_as = self._join_list()
        if stored.description is None:
            self._compare_v1(stored)
        else:
            # Candidates override a parameter that every alternative searches. So a change of the
            # estimator's own value for it matters only if the untuned model was a candidate.
            searched = set.intersection(*(set(axes) for axes in codec.alternatives.axes))
            has_as_given = any(candidate.is_as_given for candidate in stored.candidates)
            ignored = set() if has_as_given else searched
            self._changes = identity.changes(stored.description, ignored)
            if identity.forbids_stopping and any(c.finds_steps for c in stored.candidates):
                self._changes.settings.append("early_stopping")
            self._space_changed = stored.description["space"] != self._description["space"]
            self._compare_racing_metric(stored)
        #: The stored candidates, with their failed fits marked to be tried again.
        self.candidates = [self._restore(candidate) for candidate in stored.candidates]
        if self._changes.settings and not force:
            changed = " and ".join(self._changes.settings)
            raise OutOfDateError(f"was made with different {changed}. {_REMEDIES}")
        # If the default space has merely lost a parameter, there is nothing new to search.
        pairs = zip(self.candidates, stored.candidates, strict=True)
        self._space_changed &= all(now.fixed == written.fixed for now, written in pairs)
        if self._space_changed:
            stored.n_before_change = len(self.candidates)

    @property
    def folds_apply(self) -> bool:
        """Whether the stored folds suit the data, which may have been changed by force."""
        if not any(label.startswith("data") for label in self._changes.settings):
            return True
        last_row = max(rows.max(initial=0) for fold in self._stored.folds for rows in fold)
        return bool(self._identity.n_rows == 1 + last_row)

    def verify(self, pool: Pool, n_folds: int, n_iter: float) -> list[str]:
        """Raise if the stored scores are out of date. Return what to warn of."""
        stored, changes, notes, problem = self._stored, self._changes, [], None
        if n_folds != len(stored.folds):
            raise OutOfDateError(
                f"has scores on {len(stored.folds)} folds, and for the new data cv gives "
                f"{n_folds}. Use as many folds as before"
            )
        if self._force:
            changed = {*changes.settings, *changes.parameters, *changes.code}
            stored.forced = sorted(changed.union(stored.forced))
        elif stored.forced:
            notes.append(
                f"holds scores that are out of date, from before a change of {stored.forced[0]}. "
                'Pass resume="force" to accept them without this warning.'
            )
        if not self._force and (samples := self._repeatable_fits(stored)):
            problem = spot_check(samples, changes, self._identity.fingerprint, pool)
        elif not self._force and stored.current and (suspects := changes.parameters + changes.code):
            # Three names keep the message short.
            reason = f"{' and '.join(suspects[:3])} changed, and no stored fit can be repeated"
            problem = Problem(reason, certain=bool(changes.parameters))
        if problem and problem.certain:
            raise OutOfDateError(f"is out of date: {problem.reason}. {_REMEDIES}")
        if problem:
            notes.append(
                f"may be out of date: {problem.reason}. Its scores are kept. "
                "To start afresh, give another checkpoint path."
            )
        if self._space_changed and len(self.candidates) >= n_iter:
            notes.append(
                f"already has n_iter={n_iter} candidates. Raise it to search the new ground."
            )

        self._is_stale = bool(problem) or (self._force and changes != Changes())
        for candidate in self.candidates:  # predictions are of use only if they are up to date
            current = all((candidate.number, fold) in stored.current for fold in candidate.fits)
            if self._is_stale or not current:
                candidate.forget_predictions()
        return notes

    def new_description(self, folds: Sequence[Fold]) -> Record | None:
        """Return the record of how the search has changed, or None if it has not."""
        stored, codec = self._stored, self._codec
        old, stored.description = stored.description or {}, self._description
        same = all(old.get(k) == v for k, v in self._description.items() if k != "state")
        if same and not self._is_stale:
            return None
        record = records.described(stored, scores_hold=not self._is_stale)
        if self._joins_list_as:
            record["joins_list_as"] = self._joins_list_as
        if not self.folds_apply:
            record["folds"] = records.pack_folds(folds)
        if not old:  # format 1 knows a choice by its place, which the next change could shift
            record["params"] = [
                codec.write(own) if (own := codec.read(candidate)) else candidate.params
                for candidate in stored.candidates
            ]
        return record

    def _join_list(self) -> Record | None:
        """Adapt a stored search of one model to a search of a list that includes that model.

        Returns the stored form of the model's place in the list, or None if this is no such case.
        """
        old = self._stored.description
        if old is None or (index := self._identity.index_in_list(old)) is None:
            return None
        model: Record = self._codec.write(self._codec.lineup.families[index].as_given())[MODEL]
        self._stored.join_list(model)
        others = {k: v for k, v in old["settings"].items() if not k.startswith("estimator")}
        self._stored.description = old | {"settings": others}
        return model

    def _restore(self, written: Candidate) -> Candidate:
        """Return a stored candidate with the values of the present space.

        If that space no longer holds the candidate, it counts as a change of the settings.
        """
        if candidate := self._codec.read(written):
            fits = candidate.fits.items()
            candidate.retries = {k for k, fit in fits if fit.raised and fit.ending != "fatal"}
        else:
            candidate = self._codec.outside_space(written)
            candidate.dropped |= not candidate.is_finished(len(self._stored.folds))
            is_noted = any(label.startswith("search space") for label in self._changes.settings)
            if not is_noted and (self._space_changed or not self._stored.forced):
                self._changes.settings.append(
                    f"search space (the new one lacks {candidate.params})"
                )
        if self._force or self._stored.forced:
            self._follow_metrics(candidate)
        return candidate

    def _compare_v1(self, stored: Stored) -> None:
        """Find what has changed since a file of format 1, which holds only digests."""
        changed = self._identity.changes_since_v1(stored.digests, self._alternatives)
        self._space_changed = "search space" in changed
        values = [value for c in stored.candidates for value in c.params.values()]
        self._changes = Changes([part for part in changed if part != "search space"])
        if self._space_changed and any(isinstance(value, dict) for value in values):
            self._changes.settings.append(
                "search space (a file of 0.1.0 knows choices only by their place, so first resume "
                "it for one more candidate in the old space)"
            )

    def _compare_racing_metric(self, stored: Stored) -> None:
        """Count a new ``refit`` metric as a change if racing dropped candidates by the old one."""
        tests = [fit.test for c in stored.candidates if c.dropped for fit in c.fits.values()]
        if names := next((list(test) for test in tests if isinstance(test, dict)), None):
            old, new = (d["refit"] or names[0] for d in (stored.description, self._description))
            if old != new:
                self._changes.settings.append(f"refit (racing dropped candidates on {old!r})")

    def _repeatable_fits(self, stored: Stored) -> list[StoredFit]:
        """Return the stored fits that should score the same if run again, the best first."""

        def merit(candidate: Candidate) -> float:
            scores = candidate.scores(self._description["refit"], len(stored.folds))
            # A missing score puts a candidate last, yet is finite so that a mean still counts them.
            return float(np.nan_to_num(scores, nan=-1e300, posinf=0, neginf=-1e300).mean())

        usable = [
            c
            for c in self.candidates
            if c.is_as_given
            or (c.is_free and not c.dropped)
            or self._alternatives.points(c.alternative, c.params)
        ]
        return [
            StoredFit(candidate, fold)
            for candidate in sorted(usable, key=merit, reverse=True)
            for fold, fit in sorted(candidate.fits.items())
            if not fit.raised and fit.is_repeatable and (candidate.number, fold) in stored.current
        ]

    def _follow_metrics(self, candidate: Candidate) -> None:
        """Convert scores kept by ``resume="force"`` to the metrics of the present ``scoring``."""
        scoring, refit = self._identity.scoring, self._description["refit"]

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
