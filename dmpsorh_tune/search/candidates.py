"""A setting under trial, and the outcome of each of its folds."""

import math
from collections import ChainMap, Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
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
#: A fit outlasted ``fit_timeout``, killed its worker, or kept killing the whole search.
Ending: TypeAlias = Literal["timeout", "died", "fatal"]

#: The `alternative` of the model as the user gave it, which may lie outside the space.
AS_GIVEN = -1
#: Only the 30 best candidates keep their predictions, for an ensemble to choose among.
MAX_WITH_PREDICTIONS = 30
_QUICKEST_PREDICTION = 1e-12  # seconds a row, so that such times can be divided by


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


@dataclass(frozen=True)
class Steps:
    """The rounds, epochs or trees of a fit that did not simply take those that it was given."""

    #: The parameter, and its value for the refit.
    name: str
    number: int
    #: Whether time ran out before the fit had finished.
    was_cut: bool
    #: How many steps the fit took, and how many of them its model kept, if that is known.
    n_fitted: int
    n_kept: int | None = None
    #: How many times `number` a fit that was cut could have used.
    max_factor: float = 1.0
    #: The seconds up to the end of the first step, and those of each later one, without scoring.
    setup_time: float = 0.0
    step_time: float = 0.0
    #: What the library chose by the steps that it was given, and would choose anew for others.
    pinned: Params = field(default_factory=dict)

    @property
    def params(self) -> Params:
        """What to set for the refit."""
        return self.pinned | {self.name: self.number}


@dataclass(frozen=True)
class Fit:
    """The outcome of one fold. `error` is the traceback if fitting raised."""

    test: Scores = None
    train: Scores = None
    fit_time: float = 0.0
    score_time: float = 0.0
    error: str | None = None
    ending: Ending | None = None
    #: What scoring raised, if it did. A checkpoint does not keep it.
    scoring_error: str | None = None
    #: What the model said of the held-out rows, if an ensemble is to be chosen.
    predictions: Predictions | None = None
    #: The fitted model, if it is a final one or a probe.
    model: Any = None
    steps: Steps | None = None
    #: The seconds that the model takes to predict a row.
    predict_time: float = 0.0
    #: Whether the same setting and the kept steps, fitted again, should give the same score.
    is_repeatable: bool = True
    #: The seconds that a plain fit would have taken more, had no earlier steps been reused.
    saved_time: float = 0.0
    #: Why training in steps failed, if it did, so that the model was fitted plainly instead.
    fallback: str | None = None
    #: The decision threshold that it found, under the name of that parameter, or else nothing.
    threshold: Params = field(default_factory=dict)
    #: What a plain binary classifier would have scored with its best threshold, if that was tried.
    score_with_threshold: float | None = None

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
    finds_steps: bool = False
    #: The size of the sample of each fold's training rows, if it is not fitted on all.
    n_rows: int | None = None
    #: The index of its family among those of the search.
    family: int = 0
    #: Whether it need not lie in the user's space: it is from a default one, or ``initial_params``.
    is_free: bool = False
    #: Whether it is from ``initial_params``, and so is tried just as it is.
    is_initial: bool = False
    #: The time that each fit of a network is given, under a time budget.
    seconds: float | None = None

    @property
    def is_as_given(self) -> bool:
        """Whether it is the estimator with its own values."""
        return self.alternative == AS_GIVEN

    @property
    def is_timed_network(self) -> bool:
        """Whether it is a network whose training is fitted into a number of `seconds`."""
        return self.seconds is not None

    @property
    def fit_setting(self) -> Params:
        """What is set for the fit of a fold."""
        return self.params | self.fixed

    @property
    def steps(self) -> Steps | None:
        """The steps for the refit, if any fit chose some."""
        found = [fit.steps for _, fit in sorted(self.fits.items()) if fit.steps]
        if not found:
            return None
        return replace(
            found[0],
            number=round(sum(steps.number for steps in found) / len(found)),
            was_cut=any(steps.was_cut for steps in found),
            n_kept=found[0].n_kept and round(sum(s.n_kept or 0 for s in found) / len(found)),
            max_factor=min(steps.max_factor for steps in found),
        )

    @property
    def setting(self) -> Params:
        """What is set for the refit and shown in ``cv_results_``, with all that was found."""
        steps = self.steps
        found = [fit.threshold for _, fit in sorted(self.fits.items()) if fit.threshold]
        threshold = {name: fmean(own[name] for own in found) for name in ChainMap(*found)}
        return self.fit_setting | (steps.params if steps else {}) | threshold

    @property
    def predict_time(self) -> float:
        """About how many seconds it takes to predict a row. Delays only ever add to a time."""
        times = [fit.predict_time for fit in self.fits.values() if not fit.error]
        return max(min(times, default=0), _QUICKEST_PREDICTION)

    def copy_without_fits(self, **changes: Any) -> "Candidate":
        """Return a candidate with the same setting and no fits."""
        return replace(self, fits={}, retries=set(), dropped=False, **changes)

    def add(self, fold: int, fit: Fit) -> None:
        """Take a fold's fit. That reopens a race which its earlier failure had lost."""
        self.fits[fold], self.dropped = fit, False
        self.retries.discard(fold)

    def drop(self, n_folds: int) -> None:
        """Lose the race on the first folds. Later ones that happened to run early are forgotten."""
        self.fits = {fold: fit for fold, fit in self.fits.items() if fold < n_folds}
        self.dropped, self.retries = True, set()

    def forget_predictions(self) -> None:
        """Keep no predictions."""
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
    """Return the best candidates among those with a score on each of `folds`, in order.

    Each family has an equal part of the places, since a weak model that errs differently may help.
    """
    means = {c.number: c.mean_score(metric, folds) for c in candidates if not c.dropped}
    scored = [c for c in candidates if math.isfinite(means.get(c.number, NOT_RUN))]
    return best_of_each_family(sorted(scored, key=lambda c: -means[c.number]), MAX_WITH_PREDICTIONS)


def best_of_each_family(ranked: Sequence[Candidate], count: int) -> list[Candidate]:
    """Return about `count` of some candidates in their order, equally many of each family."""
    families = {candidate.family for candidate in ranked}
    places = Counter(dict.fromkeys(families, math.ceil(count / max(len(families), 1))))
    best = []
    for candidate in ranked:
        places[candidate.family] -= 1
        if places[candidate.family] >= 0:
            best.append(candidate)
    return best
