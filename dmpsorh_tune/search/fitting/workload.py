"""What all the fits of a search share, and what each is told."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dmpsorh_tune.search.candidates import Candidate, Fit, Fold, Params, Predictions
from dmpsorh_tune.search.fitting.reporting import CallbackTask
from dmpsorh_tune.search.fitting.reuse import StepCache
from dmpsorh_tune.search.several import MODEL


@dataclass(frozen=True, repr=False, eq=False)
class Workload:
    """The model, the data and the scorer. Each worker is sent it once."""

    estimator: Any
    X: Any
    y: Any
    scorer: Any
    fit_params: dict[str, Any] = field(default_factory=dict)
    score_params: dict[str, Any] = field(default_factory=dict)
    return_train_score: bool = False
    error_score: float | str = math.nan
    verbose: int = 0
    #: The metadata for each hook of scikit-learn's callbacks, which 1.10 and later route.
    hook_params: dict[str, Any] = field(default_factory=dict)
    #: The one of several metrics that ``refit`` names.
    metric: str | None = None
    folds: Sequence[Fold] = ()
    #: For a list of models, what each gets in place of `fit_params`.
    fit_params_by_model: Sequence[dict[str, Any]] = ()
    #: For a library whose models take no seed of their own.
    seed: int = 0
    is_timed: bool = False
    #: The seconds that a model may take to predict a row.
    predict_time_limit: float | None = None
    #: For an ensemble. It is called with each fold's `Answers`.
    predict_held_out: Callable[[Any], Predictions | None] | None = None
    #: The samples of rows that this process has drawn, by fold, size and the flag below.
    samples: dict[tuple[int, int, bool], Fold] = field(default_factory=dict)
    #: Whether a sample is to hold every category of each column, which takes a costly search.
    samples_every_level: bool = True
    #: The leading steps of pipelines that this process has fitted.
    step_cache: StepCache = field(default_factory=StepCache)
    #: The best score that this process has seen on the last fold, by the size of the sample.
    best_scores: dict[int | None, float] = field(default_factory=dict)

    def for_setting(self, params: Params) -> "Workload":
        """Return the workload of the model that a setting chooses."""
        if not self.fit_params_by_model:
            return self
        return replace(self, fit_params=self.fit_params_by_model[params[MODEL]])


@dataclass(frozen=True)
class Deadline:
    """A ``time.time()``. It is pickled as the time left, since other machines have other clocks."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        """Return the time that is `seconds` from now."""
        return cls(time.time() + seconds)

    def __reduce__(self) -> Any:
        return Deadline.after, (self.at - time.time(),)


@dataclass(frozen=True, eq=False)
class Task:
    """One fit: which setting, which rows to fit and which to score."""

    #: The candidate's number.
    number: int
    params: Params
    #: The fold whose training rows are fitted and whose test rows are scored. With None, all the
    #: rows are fitted and nothing is scored.
    fold: int | None
    #: The size of a sample of the training rows, if not all are to be fitted.
    n_rows: int | None = None
    #: Whether it is the refit or a member of the ensemble.
    is_final: bool = False
    #: Whether it is run for its time, so that nothing is printed, warned of or raised.
    is_probe: bool = False

    #: Whether the number of steps is to be found.
    finds_steps: bool = False
    #: Whether to find the threshold of a ``FixedThresholdClassifier``, if it is not set.
    finds_threshold: bool = True
    #: Whether a network may be trained in ways that no parameter expresses.
    may_improve: bool = False
    #: The model drops steps until it predicts a row within these seconds.
    shrink_to: float = math.inf
    #: Is added to the workload's seed.
    seed_offset: int = 0

    #: The fit is not begun after this.
    start_by: Deadline = field(default_factory=Deadline)
    #: A model that trains in steps is ended then, or after `max_seconds`.
    end_by: Deadline = field(default_factory=Deadline)
    max_seconds: float = math.inf
    #: Whether to end it as soon as it is plain that it cannot finish by then.
    needs_all_steps: bool = False

    #: Whether to run it in the thread that began the search, with the whole machine to itself.
    is_local: bool = False
    #: Whether it has killed a process before, and so must not run in that of the search.
    isolate: bool = False
    #: What scikit-learn's callbacks are told of it, if there are any.
    callback: CallbackTask | None = None

    @classmethod
    def of_fold(cls, candidate: Candidate, fold: int) -> "Task":
        """Return the task that scores a candidate on one fold."""
        return cls(
            candidate.number,
            candidate.fit_setting,
            fold,
            n_rows=candidate.n_rows,
            finds_steps=candidate.finds_steps,
            may_improve=candidate.is_timed_network,
            max_seconds=candidate.seconds or math.inf,
            isolate=any(fit.ending == "died" for fit in candidate.fits.values()),
        )

    @classmethod
    def replay(cls, candidate: Candidate, fold: int) -> "Task":
        """Return the task that makes the model of a finished fit once more."""
        task, fit = cls.of_fold(candidate, fold), candidate.fits[fold]
        task = replace(task, params=task.params | fit.threshold, finds_threshold=False)
        if not ((steps := fit.steps) and steps.n_kept):
            return task
        params = task.params | steps.pinned | {steps.name: steps.n_kept}
        return replace(task, params=params, finds_steps=False)

    def params_of(self, fit: Fit) -> Params:
        """Return the setting that gives the model of this task's fit, which may have been cut."""
        return self.params | (fit.steps.params if fit.steps else {})

    @property
    def is_watched(self) -> bool:
        """Whether a model that trains in steps may get another number than it is set to."""
        return self.finds_steps or min(self.end_by.at, self.max_seconds, self.shrink_to) < math.inf
