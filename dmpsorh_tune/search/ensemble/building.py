"""From a search's candidates to a fitted ensemble."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import get_tags

from dmpsorh_tune._common import is_integer
from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Candidate, Fold, Response, best_candidates
from dmpsorh_tune.search.ensemble.estimator import Ensemble, adopt
from dmpsorh_tune.search.ensemble.held_out import HeldOut
from dmpsorh_tune.search.ensemble.selection import merit_by_scorer, select
from dmpsorh_tune.search.fitting import Task, Workload
from dmpsorh_tune.search.sklearn_private import n_samples
from dmpsorh_tune.search.workers import Pool

ALL_ROWS = -1

_N_PICKS = 12  # 25 chose no better
_MAX_MODELS = 24  # an eighth of the fits of 40 candidates on 5 folds
# A model of all the rows is the better one, and those of folds add variety. It counts as 4 of them.
_REFIT_SHARE = 4


@dataclass(frozen=True)
class Builder:
    """Chooses members among a search's candidates, and fits them on its workers."""

    workload: Workload
    folds: Sequence[Fold]
    pool: Pool
    held_out: HeldOut
    metric: str

    def build(
        self, candidates: Sequence[Candidate], winner: Candidate, refitted: Any, size: bool | int
    ) -> Ensemble:
        """Return an ensemble of at most `size` models. The first is the `refitted` winner."""
        limit = int(size) if is_integer(size) else _MAX_MODELS
        picks = self._pick(candidates, winner, refitted, min(_N_PICKS, limit))
        members = self._members(picks, limit)
        tasks = [
            Task(c.number, c.params, None if fold == ALL_ROWS else fold, keep_model=True)
            for c, fold, _ in members[1:]
        ]
        models = [refitted, *(fit and fit.model for fit in self.pool.run_all(tasks))]
        kept = [(m, model) for m, model in zip(members, models, strict=True) if model is not None]
        if len(kept) < len(members):
            failed = members[[model is None for model in models].index(True)][0].params
            message = f"The ensemble leaves out a model with {failed}, whose fit failed this time."
            warnings.warn(message, UserWarning, stacklevel=2)
        ensemble = Ensemble(
            [configured(self.workload.estimator, c.params) for c, _ in picks], [n for _, n in picks]
        )
        ensemble.params_ = [dict(member[0].params) for member, _ in kept]
        weights = [member[2] for member, _ in kept]
        adopt(ensemble, [model for _, model in kept], weights, self.workload.y)
        return ensemble

    def _members(
        self, picks: list[tuple[Candidate, int]], limit: int
    ) -> list[tuple[Candidate, int, float]]:
        """Return each model as (candidate, fold, weight): one on all rows, and some on folds."""
        folds: list[list[int]] = [[ALL_ROWS] for _ in picks]
        if len(picks) > 1 and self._fold_models_help():
            n_folds = len(self.folds)
            for turn in range(min(limit - len(picks), n_folds * len(picks))):
                # The candidate with the most weight for each model gets a fold that it lacks.
                open_picks = [i for i, own in enumerate(folds) if len(own) <= n_folds]
                index = max(open_picks, key=lambda i: picks[i][1] / len(folds[i]))
                in_turn = ((turn + step) % n_folds for step in range(n_folds))
                folds[index].append(next(fold for fold in in_turn if fold not in folds[index]))
        members = []
        for (candidate, count), own in zip(picks, folds, strict=True):
            sound = [fold for fold in own if fold == ALL_ROWS or not candidate.fits[fold].error]
            shares = [_REFIT_SHARE if fold == ALL_ROWS else 1 for fold in sound]
            weights = [count * share / sum(shares) for share in shares]
            members += [(candidate, *pair) for pair in zip(sound, weights, strict=True)]
        return members

    def _fold_models_help(self) -> bool:
        """Not if all lack some rows, as the newest of a time series, or need other input."""
        seen = np.zeros(n_samples(self.workload.X), dtype=bool)
        for train, _ in self.folds:
            seen[train] = True
        return bool(seen.all()) and not get_tags(self.workload.estimator).input_tags.pairwise

    def _pick(
        self, candidates: Sequence[Candidate], winner: Candidate, refitted: Any, n_picks: int
    ) -> list[tuple[Candidate, int]]:
        folds = [fold for fold, fit in sorted(winner.fits.items()) if fit.error is None]
        others = best_candidates(candidates, self.metric, folds)
        ranked = [winner, *(c for c in others if c is not winner)]
        if n_picks == 1 or len(ranked) == 1:
            return [(winner, 1)]
        responses = self._responses(ranked, folds)
        try:
            if (like := responses[0]) is None:
                raise ValueError("The winner gives no finite predictions for the held-out rows.")
            alike = [
                (candidate, own.values)
                for candidate, own in zip(ranked, responses, strict=True)
                if own and (own.method, own.flat) == (like.method, like.flat)
            ]
            rows = np.concatenate([self.held_out.rows(self.folds[fold]) for fold in folds])
            merit = merit_by_scorer(self.workload, self.metric, self.held_out, rows, refitted, like)
            with warnings.catch_warnings(action="ignore"):  # the search has given each already
                counts = select([values for _, values in alike], merit, n_picks)
        except Exception as error:
            warnings.warn(
                "The ensemble is the winner alone, because the scorer cannot judge an average of "
                f"held-out predictions ({type(error).__name__}: {error}). Give a scorer that uses "
                "only the model's predictions for the rows that it is given.",
                UserWarning,
                stacklevel=2,
            )
            return [(winner, 1)]
        return [(c, int(count)) for (c, _), count in zip(alike, counts, strict=True) if count]

    def _responses(self, ranked: list[Candidate], folds: list[int]) -> list[Response | None]:
        """Return each candidate's held-out predictions. A checkpoint may lack some: fit those."""
        lacking = [(c, fold) for c in ranked for fold in folds if c.fits[fold].predictions is None]
        fits = self.pool.run_all([Task(c.number, c.params, fold) for c, fold in lacking])
        for (candidate, fold), fit in zip(lacking, fits, strict=True):
            candidate.fits[fold] = replace(
                candidate.fits[fold], predictions=fit.predictions if fit else None
            )
        return [
            _joined([candidate.fits[fold].predictions for fold in folds]) for candidate in ranked
        ]


def _joined(parts: list[Response | None]) -> Response | None:
    found = [part for part in parts if part is not None and np.isfinite(part.values).all()]
    if len(found) < len(parts) or len({part.method for part in found}) != 1:
        return None
    return replace(found[0], values=np.vstack([part.values for part in found]))
