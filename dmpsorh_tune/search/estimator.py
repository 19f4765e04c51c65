"""The scikit-learn search class."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from datetime import timedelta
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from dmpsorh_tune._pickles import public, with_new_arguments
from dmpsorh_tune.search import sklearn_private
from dmpsorh_tune.search.budget import Clock, TimedSearch, read_budget
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.ensemble import EnsemblePredictions, FinalModels
from dmpsorh_tune.search.preparing import prepare
from dmpsorh_tune.search.progress import Progress, TimeProgress
from dmpsorh_tune.search.results import (
    best_index,
    facts_of,
    one_mlflow_run,
    report_failures,
    resources,
    set_param,
    summarise,
    tabulate,
)
from dmpsorh_tune.search.running import Scheduler, Setup, Stopping, Window, resolve_batch_size
from dmpsorh_tune.search.sklearn_private import Interval, StrOptions
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.tuning.tuner import STRATEGIES

if TYPE_CHECKING:
    from optuna import Study


@public
class DMPSORHSearchCV(EnsemblePredictions):
    """Search hyperparameters by cross-validation, with the DMPSORH particle swarm.

    It stands in for :class:`~sklearn.model_selection.RandomizedSearchCV`, with one change of
    meaning: a tuple of two numbers is a range.

    Parameters
    ----------
    estimator : estimator object
        The model to tune.
    param_distributions : dict or list of dicts, optional
        For each parameter a range such as ``(1e-3, 1e3, "log")``, a list of choices, or a
        distribution. The dicts of a list are alternatives that share one budget. Without it,
        the search takes `default_space` for this model and this data, and first tries the model as
        given and a few settings that usually do well.
    n_iter : int, default=50
        The number of distinct candidates.
    time_budget : float or timedelta, optional
        Seconds for the whole of `fit`, the refit and the ensemble included. It takes the place of
        `n_iter` and `batch_size`. The search chooses how many rows and folds each candidate gets.
    strategy : {"guided", "direct"}, default="guided"
        ``"guided"`` flies the swarm over a model of the score and evaluates only its best point.
        ``"direct"`` has no model: every particle's move is a candidate.
    swarm : SwarmConfig, optional
        By default, constants that suit the strategy. ``SwarmConfig()`` gives the paper's.
    batch_size : int or "auto", default=2
        At most ``batch_size`` times the number of folds are fitted in parallel. With more, each
        candidate is chosen on fewer results. ``"auto"`` fills the workers, and is the only value
        at which `n_jobs` may change the result.
    initial_params : dict or list of dicts, optional
        Settings to try first. A parameter that is left out keeps the estimator's own value if
        that is in its range, and is otherwise drawn.
    early_stopping : bool or "auto", default="auto"
        Whether a booster's number of rounds is found while it is fitted, up to the number that you
        set, if any. ``"auto"`` does so if there is no space or there is a `time_budget`, and you
        neither set nor search the rounds.
    racing : bool, default=False
        Drop a candidate as soon as its first folds show that it is unlikely to be the best.
    ensemble : bool or int, default=False
        Also make ``ensemble_``, an average of up to 24 models chosen on their held-out predictions,
        and predict and score with that. A number sets another limit. Predicting takes about as
        many times longer as there are models.
    timeout : float, optional
        Start no fit after this many seconds, other than the first candidate's and the refit.
    fit_timeout : float, optional
        End a fold's fit and scoring after this many seconds, and count it as failed. The fits then
        run in other processes, also with ``n_jobs=None``.
    patience : int, optional
        Stop after this many candidates in a row without a better score.
    checkpoint : str or path, optional
        A file that records each fit. If it exists, the search carries on from it.
    resume : {"auto", "force"}, default="auto"
        ``"auto"`` refuses a checkpoint whose scores are out of date. ``"force"`` keeps them
        whatever changed.
    scoring : str, callable, list, tuple or dict, optional
        As in ``RandomizedSearchCV``. Of several metrics the search follows the one that `refit`
        names, or else the first.
    verbose : int, default=0
        1 shows a progress bar, and prints `summary` at the end. 2 and above print a line for each
        fit instead.
    random_state : int or RandomState, optional
        Makes the search repeatable, unless it has a `time_budget` or a `timeout`. `n_jobs` matters
        only with ``batch_size="auto"``. NumPy's global state is never used.
    n_jobs, refit, cv, pre_dispatch, error_score, return_train_score
        As in ``RandomizedSearchCV``.

    Attributes
    ----------
    cv_results_ : dict of arrays
        As in ``RandomizedSearchCV``. With `racing`, a boolean column ``dropped`` marks the
        candidates that lack some folds. Those folds, and so their means, are NaN. With
        `time_budget` it also marks those with fewer rows than the ranked ones, and the columns
        ``n_rows`` and ``n_folds`` say what each candidate had.
    ensemble_ : estimator
        With `ensemble`, the fitted average. It has ``estimators_``, ``weights_`` and ``params_``.
        ``cv_results_`` and every ``best_*`` still describe single candidates.
    search_space_ : dict or list of dicts
        How each entry was read: a `Real`, an `Integer`, a `Categorical` or the distribution.
    stop_reason_ : {"n_iter", "time_budget", "exhausted", "timeout", "patience", "interrupted"}
        Why the search ended. After Ctrl-C or an error it is ``"interrupted"``, and the results
        cover the candidates that finished.
    best_estimator_, best_score_, best_params_, best_index_, scorer_, n_splits_, refit_time_
        As in ``RandomizedSearchCV``, like its other attributes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> space = {"C": (1e-3, 1e3, "log"), "gamma": (1e-5, 1.0, "log")}
    >>> search = DMPSORHSearchCV(SVC(), space, n_iter=15, random_state=0)
    >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.97)
    True
    """

    #: What `summary` needs beside the public attributes.
    _facts: dict[str, Any]
    _cloned_with: str | PathLike[str]

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **sklearn_private.SEARCH_CONSTRAINTS,
        "param_distributions": [dict, list, None],
        "time_budget": "no_validation",  # read_budget says more
        "n_iter": [Interval(Integral, 1, None, closed="left")],
        "strategy": [StrOptions(set(STRATEGIES))],
        "swarm": [SwarmConfig, None],
        "batch_size": [Interval(Integral, 1, None, closed="left"), StrOptions({"auto"})],
        "initial_params": [dict, list, tuple, None],
        "early_stopping": ["boolean", StrOptions({"auto"})],
        "racing": ["boolean"],
        "ensemble": ["boolean", Interval(Integral, 1, None, closed="left")],
        "timeout": [Interval(Real, 0, None, closed="right"), None],
        "fit_timeout": [Interval(Real, 0, None, closed="right"), None],
        "patience": [Interval(Integral, 1, None, closed="left"), None],
        "checkpoint": [str, PathLike, None],
        "resume": [StrOptions({"auto", "force"})],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        estimator: Any,
        param_distributions: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        *,
        n_iter: int = 50,
        time_budget: float | timedelta | None = None,
        strategy: Literal["guided", "direct"] = "guided",
        swarm: SwarmConfig | None = None,
        batch_size: int | Literal["auto"] = 2,
        initial_params: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        early_stopping: bool | Literal["auto"] = "auto",
        racing: bool = False,
        ensemble: bool | int = False,
        timeout: float | None = None,
        fit_timeout: float | None = None,
        patience: int | None = None,
        checkpoint: str | PathLike[str] | None = None,
        resume: Literal["auto", "force"] = "auto",
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: int | np.random.RandomState | None = None,
        error_score: float | Literal["raise"] = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.param_distributions = param_distributions
        self.n_iter = n_iter
        self.time_budget = time_budget
        self.strategy = strategy
        self.swarm = swarm
        self.batch_size = batch_size
        self.initial_params = initial_params
        self.early_stopping = early_stopping
        self.racing = racing
        self.ensemble = ensemble
        self.timeout = timeout
        self.fit_timeout = fit_timeout
        self.patience = patience
        self.checkpoint = checkpoint
        self.resume = resume
        self.random_state = random_state

    @sklearn_private.fit_context  # type: ignore[untyped-decorator]
    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search, and refit the best candidate on all the data.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples, n_samples)
            The training data, or a precomputed kernel.
        y : array-like, optional
            The targets.
        **params
            Passed to the estimator, the scorer and the splitter, as ``RandomizedSearchCV`` does.

        Returns
        -------
        self
        """
        start, budget = time.time(), read_budget(self.time_budget, self.timeout)
        with one_mlflow_run(self), ExitStack() as stack:
            setup = prepare(self, X, y, params, stack)
            search, progress = self._search_for(setup, start, budget)
            stack.enter_context(closing(progress))
            self._start_afresh(setup)

            finished = self._run(search, setup, progress)
            self._facts["search_seconds"] = time.time() - start
            report_failures(finished, self.cv_results_, self._metric, self.error_score)

            if self.refit:
                self._keep_models(search.fit_final(finished, finished[self.best_index_]))
                self._facts["final_seconds"] = time.time() - start - self._facts["search_seconds"]
        if self.verbose == 1:
            print(self.summary())
        return self

    def summary(self) -> str:
        """Return a few lines on what was tried, what won, and what you should know about it.

        They say how the winner compares with the model as given, which parameters ended at an edge
        of their range, which fits failed, where the time went, and what the ensemble costs. A
        notebook shows them as a table.

        Returns
        -------
        str
        """
        check_is_fitted(self, "cv_results_")
        return summarise(self, self._metric, getattr(self, "_facts", {}))

    def to_study(self, *, storage: Any = None, study_name: str | None = None) -> "Study":
        """Return the search as an Optuna study, for Optuna's plots, importances and dashboard.

        Each candidate is a trial, whose value is the mean of the metric that the search followed.
        Dropped candidates are pruned trials. Choices that Optuna cannot store appear as text.

        Parameters
        ----------
        storage, study_name : optional
            As in :func:`optuna.create_study`. The dashboard needs a storage.

        Returns
        -------
        optuna.Study
        """
        from dmpsorh_tune.search.results.optuna_study import build_study  # which imports Optuna

        check_is_fitted(self, "cv_results_")
        space = self.search_space_
        return build_study(
            self.cv_results_,
            space if isinstance(space, list) else [space],
            self._metric,
            self.n_splits_,
            storage=storage,
            study_name=study_name,
        )

    def __sklearn_clone__(self) -> Self:
        clone: Self = super().__sklearn_clone__()
        if self.checkpoint is not None:  # each clone that keeps this path needs a file of its own
            clone._cloned_with = self.checkpoint
        return clone

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_new_arguments(state, DMPSORHSearchCV.__init__))

    def _search_for(
        self, setup: Setup, start: float, budget: float | None
    ) -> tuple[Scheduler | TimedSearch, Progress]:
        """Return what runs the search, and its progress bar."""
        log, racing, show = setup.log, bool(self.racing), self.verbose == 1
        if budget is not None:
            timed = TimedSearch(setup, Clock(start, budget), patience=self.patience, racing=racing)
            return timed, TimeProgress(budget, 0, start + budget, show=show)
        deadline = start + (self.timeout or math.inf)
        batch_size = resolve_batch_size(
            self.batch_size,
            n_workers=setup.pool.n_workers,
            n_folds=log.n_folds,
            n_iter=self.n_iter,
            racing=racing,
        )
        window = Window(
            log,
            setup.proposer,
            Stopping(self.n_iter, self.patience, deadline, log.checkpoint.n_before_change),
            batch_size=batch_size,
            racing=racing,
            error_score=self.error_score,
        )
        scheduler = Scheduler(setup, window)
        return scheduler, Progress(self.n_iter, len(scheduler.finished()), deadline, show=show)

    def _start_afresh(self, setup: Setup) -> None:
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        scorer, spaces = setup.workload.scorer, setup.proposer.alternatives.describe()
        self.scorer_ = sklearn_private.scorers_by_name(scorer) or scorer
        self.n_splits_, self.stop_reason_ = setup.log.n_folds, "interrupted"
        if effort := setup.plan.effort:
            spaces[0][effort.name] = effort.range
        self.search_space_ = spaces if isinstance(self.param_distributions, list) else spaces[0]

    def _run(
        self, search: Scheduler | TimedSearch, setup: Setup, progress: Progress
    ) -> list[Candidate]:
        """Search, and keep the results of what finished, whatever happens."""
        max_fits = self.n_iter * self.n_splits_ if self.time_budget is None else None
        crashes = setup.log.checkpoint.crashes
        try:
            with setup.callbacks.searching(max_fits), setup.pool.searching(crashes):
                self.stop_reason_ = search.run(progress)
        except BaseException:
            # A callable refit may need more rows than there are, and must not hide the cause.
            with suppress(Exception):
                self._keep_results(search.finished(), search.folds, setup)
            raise
        self._keep_results(finished := search.finished(), search.folds, setup)
        return finished

    def _keep_results(self, finished: list[Candidate], folds: list[int], setup: Setup) -> None:
        if not finished:
            return
        metrics, is_timed = setup.log.metrics, self.time_budget is not None
        self.multimetric_, self._metric = metrics.several, metrics.followed
        effort = setup.plan.effort
        self._facts = facts_of(finished) | {"set_by_clock": effort and effort.name}
        self.cv_results_ = results = tabulate(
            finished,
            metrics,
            self.n_splits_,
            folds,
            train=self.return_train_score,
            racing=self.racing or is_timed,
            error_score=self.error_score,
        )
        if is_timed:
            results |= resources(finished, setup.workload.folds)
        means = results[f"mean_test_{self._metric}"]
        if (self.refit or not self.multimetric_) and not np.isnan(means).all():
            self.best_index_ = best_index(results, self.refit, self._metric)
            self.best_params_ = results["params"][self.best_index_]
            if not callable(self.refit):
                self.best_score_ = means[self.best_index_]

    def _keep_models(self, final: FinalModels) -> None:
        refit = final.refit
        self.best_estimator_, self.refit_time_ = refit.model, refit.fit_time
        self._facts["refit_rows"] = final.n_rows
        if hasattr(refit.model, "feature_names_in_"):
            self.feature_names_in_ = refit.model.feature_names_in_
        if refit.rounds:  # the deadline ended the refit
            set_param(self.cv_results_, self.best_index_, refit.rounds.name, refit.rounds.number)
        if final.ensemble is not None:
            self.ensemble_ = final.ensemble
            self._facts["slowdown"] = final.ensemble._slowdown
