"""A setting under trial, and the outcome of each of its folds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from dmpsorh_tune._common import Floats, Ints
from dmpsorh_tune.tuning.history import NO_PARTICLE

#: A setting: values by the names that ``set_params`` takes.
Params: TypeAlias = dict[str, Any]
#: The score on a fold that was not run, because the candidate was dropped or is unfinished.
NOT_RUN = math.nan
#: The score of a fit that failed, wherever the search learns from it.
FAILED = math.nan

#: One score or one per metric. None stands where fitting or scoring raised, because a numeric
#: ``error_score`` would look like a real score.
Scores: TypeAlias = float | dict[str, float | None] | None


#: The `alternative` of the model as the user gave it, which may lie outside the space.
AS_GIVEN = -1
#: Only so many of the best candidates keep their predictions, for an ensemble to choose among.
MAX_WITH_PREDICTIONS = 30


class Fold(NamedTuple):
    """The rows to train on, and the rows to test on."""

    train: Ints
    test: Ints


@dataclass(frozen=True)
class Response:
    """What a model's `method` gave, one row for each row of the data."""

    method: str
    #: Whether it gave one array rather than a list, or for a regressor one number a row.
    flat: bool
    values: Floats


#: What a model said of some rows. The first response is the one that gives its predictions.
Predictions: TypeAlias = tuple[Response, ...]


class Rounds(NamedTuple):
    """The number of rounds that one fit of a booster suggests for the refit."""

    name: str
    number: int
    #: Whether time ran out before the booster had finished.
    was_cut: bool
    #: How many rounds the fit took, those after the best included.
    n_fitted: int

    @property
    def share_tried(self) -> float:
        """How much of that number the fit reached. It is low if time ran out far too soon."""
        return min(self.n_fitted / self.number, 1)


@dataclass(frozen=True)
class Fit:
    """The outcome of one fold. `error` is the traceback if fitting raised."""

    test: Scores = None
    train: Scores = None
    fit_time: float = 0.0
    score_time: float = 0.0
    error: str | None = None
    #: "died" if it killed its worker, and "fatal" if it kept killing the whole search.
    ending: Literal["died", "fatal"] | None = None
    #: What scoring raised, if it did. A checkpoint does not keep it.
    scoring_error: str | None = None
    #: What the model said of the held-out rows, if an ensemble is to be chosen.
    predictions: Predictions | None = None
    #: The fitted model, if it was asked for.
    model: Any = None
    rounds: Rounds | None = None

    @property
    def raised(self) -> bool:
        """Whether fitting or any scoring failed."""
        return None in (self.test.values() if isinstance(self.test, dict) else [self.test])


@dataclass
class Candidate:
    """A setting, numbered in the order proposed, and its fits so far by fold."""

    number: int
    alternative: int
    params: Params
    particle: int = NO_PARTICLE
    fits: dict[int, Fit] = field(default_factory=dict)
    dropped: bool = False
    #: Whether it was proposed in a race. If not, a later race leaves its finished folds alone.
    raced: bool = False
    #: The folds that failed in an earlier run. Each keeps that fit until it has a new one.
    retries: set[int] = field(default_factory=set)
    #: What the search sets beside the searched `params`.
    fixed: Params = field(default_factory=dict)
    finds_rounds: bool = False
    #: The size of the sample of each fold's training rows, if it is not fitted on all.
    n_rows: int | None = None

    @property
    def is_as_given(self) -> bool:
        """Whether it is the estimator with its own values."""
        return self.alternative == AS_GIVEN

    @property
    def fit_setting(self) -> Params:
        """What is set for the fit of a fold."""
        return self.params | self.fixed

    @property
    def rounds(self) -> Rounds | None:
        """The rounds for the refit, if any fit found some."""
        found = [fit.rounds for _, fit in sorted(self.fits.items()) if fit.rounds]
        if not found:
            return None
        mean = round(sum(rounds.number for rounds in found) / len(found))
        return found[0]._replace(number=mean, was_cut=any(rounds.was_cut for rounds in found))

    @property
    def setting(self) -> Params:
        """What is set for the refit, and shown in ``cv_results_``."""
        rounds = self.rounds
        return self.fit_setting | ({rounds.name: rounds.number} if rounds else {})

    @property
    def share_tried(self) -> float:
        """How much of the refit's rounds its folds reached, or 1 without rounds."""
        return rounds.share_tried if (rounds := self.rounds) else 1.0

    @property
    def predict_seconds(self) -> float:
        """About how long it takes to predict a fold's test rows."""
        times = [fit.score_time for fit in self.fits.values() if not fit.error]
        return max(min(times, default=0), 1e-6)

    def add(self, fold: int, fit: Fit) -> None:
        """Take a fold's fit. That reopens a race which its earlier failure had lost."""
        self.fits[fold], self.dropped = fit, False
        self.retries.discard(fold)

    def drop(self, n_folds: int) -> None:
        """Lose the race on the first folds. Later ones that happened to run early are forgotten."""
        self.fits = {fold: fit for fold, fit in self.fits.items() if fold < n_folds}
        self.dropped, self.retries = True, set()

    def forget_predictions(self) -> None:
        """Keep only the scores and times."""
        self.fits = {fold: replace(fit, predictions=None) for fold, fit in self.fits.items()}

    def is_finished(self, n_folds: int) -> bool:
        """Tell whether it has a result to report."""
        return self.dropped or len(self.fits) == n_folds

    def missing(self, n_folds: int) -> list[int]:
        """Return the folds that are left to run, in order."""
        unseen = () if self.dropped else set(range(n_folds)) - self.fits.keys()
        return sorted(self.retries.union(unseen))

    def scores(
        self, metric: str | None, n_folds: int, part: str = "test", error_score: float = FAILED
    ) -> Floats:
        """Return the score on each fold, which may be `NOT_RUN`, or `error_score`.

        Without a `metric` it is the first of several.
        """
        result = np.full(n_folds, NOT_RUN)
        for fold, fit in self.fits.items():
            score = getattr(fit, part)
            if isinstance(score, dict):
                score = score.get(metric or next(iter(score), None), NOT_RUN)
            result[fold] = error_score if score is None else score
        return result

    def mean_score(self, metric: str | None, folds: Sequence[int]) -> float:
        """Return the mean test score on some folds. It is NaN if one of them has no score."""
        return float(self.scores(metric, 1 + max([*folds, *self.fits]))[list(folds)].mean())


def best_candidates(
    candidates: Sequence[Candidate], metric: str | None, folds: Sequence[int]
) -> list[Candidate]:
    """Return the best candidates among those with a score on each of `folds`, in order."""
    means = {c.number: c.mean_score(metric, folds) for c in candidates if not c.dropped}
    scored = [c for c in candidates if math.isfinite(means.get(c.number, NOT_RUN))]
    return sorted(scored, key=lambda c: -means[c.number])[:MAX_WITH_PREDICTIONS]


def keep_best_predictions(
    candidates: Sequence[Candidate], metric: str | None, folds: Sequence[int]
) -> list[Candidate]:
    """Make all but the `best_candidates` forget their predictions, and return those."""
    best = best_candidates(candidates, metric, folds)
    kept = {candidate.number for candidate in best}
    for candidate in candidates:
        if candidate.number not in kept:
            candidate.forget_predictions()
    return best
