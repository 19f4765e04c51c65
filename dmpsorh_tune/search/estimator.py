"""The scikit-learn search class."""

import math
import secrets
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import indexable
from sklearn.utils.validation import check_is_fitted

from dmpsorh_tune._pickles import public, with_new_arguments
from dmpsorh_tune.search import sklearn_private
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.checkpoint import open_checkpoint
from dmpsorh_tune.search.ensemble import (
    EnsemblePredictions,
    Picker,
    build,
    held_out_for,
    max_models,
)
from dmpsorh_tune.search.fitting import Callbacks, Task, Workload, split, training_data
from dmpsorh_tune.search.identity import Identity
from dmpsorh_tune.search.metrics import Metrics, standard_name
from dmpsorh_tune.search.results import best_index, report_failures, tabulate
from dmpsorh_tune.search.running import (
    Progress,
    Proposer,
    Scheduler,
    SearchLog,
    Stopping,
    Window,
    resolve_batch_size,
)
from dmpsorh_tune.search.sklearn_private import Interval, StrOptions
from dmpsorh_tune.search.space import Alternatives, EarlyStopping, make_plan
from dmpsorh_tune.search.workers import Pool, open_pool
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.tuning.tuner import STRATEGIES, Tuner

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
    param_distributions : dict or list of dicts
        For each parameter a range such as ``(1e-3, 1e3, "log")``, a list of choices, or a
        distribution. The dicts of a list are alternatives that share one budget.
    n_iter : int, default=50
        The number of distinct candidates.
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
        1 shows a progress bar. 2 and above print a line for each fit instead.
    random_state : int or RandomState, optional
        Makes the search repeatable, whatever `n_jobs` is. NumPy's global state is never used.
    n_jobs, refit, cv, pre_dispatch, error_score, return_train_score
        As in ``RandomizedSearchCV``.

    Attributes
    ----------
    cv_results_ : dict of arrays
        As in ``RandomizedSearchCV``. With `racing`, a boolean column ``dropped`` marks the
        candidates that lack some folds. Those folds, and so their means, are NaN.
    ensemble_ : estimator
        With `ensemble`, the fitted average. It has ``estimators_``, ``weights_`` and ``params_``.
        ``cv_results_`` and every ``best_*`` still describe single candidates.
    search_space_ : dict or list of dicts
        How each entry was read: a `Real`, an `Integer`, a `Categorical` or the distribution.
    stop_reason_ : {"n_iter", "exhausted", "timeout", "patience", "interrupted"}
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

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **sklearn_private.SEARCH_CONSTRAINTS,
        "param_distributions": [dict, list, None],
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
        deadline = time.time() + (self.timeout or math.inf)
        workload, split_params = self._workload(X, y, params)
        callbacks = Callbacks(self)
        with callbacks.fitting(training_data(workload)), ExitStack() as stack:
            # Check. Whatever is refused leaves the last fit and the checkpoint as they were.
            identity = Identity(workload, self.cv, split_params, self.scoring, self.refit)
            checkpoint = stack.enter_context(open_checkpoint(self.checkpoint, identity))
            seed = _seed(self.random_state) if checkpoint.seed is None else checkpoint.seed
            stopper = EarlyStopping(self._early_stopping(), workload.estimator, workload.fit_params)
            plan = make_plan(
                workload, self.param_distributions, stop_early=bool(stopper.mode), timed=False
            )
            alternatives = Alternatives(
                workload.estimator, plan.space, seed, is_default=plan.is_default
            )
            stops_early = bool(stopper.mode) and stopper.check(alternatives.variants())
            held_out = (
                held_out_for(workload, alternatives.examples(), self.refit)
                if self.ensemble
                else None
            )
            stored = checkpoint.load(
                alternatives, stops_early=stops_early, force=self.resume == "force"
            )
            tuner = Tuner(seed, self.strategy, self.swarm, horizon=self.n_iter)
            proposer = Proposer(plan, alternatives, stopper, tuner, self.initial_params)
            proposer.carry_on(stored, checkpoint.n_before_change)
            folds = checkpoint.folds or split(identity.splitter, workload, split_params)
            workload = replace(workload, folds=folds, predict_held_out=held_out)
            pool = stack.enter_context(
                open_pool(workload, self.n_jobs, self.pre_dispatch, self.fit_timeout)
            )
            checkpoint.verify(pool, len(folds), self.n_iter)
            checkpoint.write_header(seed, folds)

            # Search.
            self._start_afresh(workload, alternatives)
            log = SearchLog(stored[: self.n_iter], len(folds), Metrics(self), checkpoint, callbacks)
            stopping = Stopping(self.n_iter, self.patience, deadline, checkpoint.n_before_change)
            scheduler = Scheduler(self._window(log, proposer, stopping, pool), pool)
            with callbacks.searching(self.n_iter * len(folds)), pool.searching(checkpoint.crashes):
                self._search(scheduler, log.metrics, deadline)
            finished = scheduler.finished()
            report_failures(finished, self.cv_results_, self._metric, self.error_score)

            # Fit the final models.
            if self.refit:
                winner = finished[self.best_index_]
                refit = Task(winner.number, winner.setting, None, keep_model=True)
                self._keep_refit(pool.run_here(replace(refit, callback=callbacks.for_refit())))
            if held_out:
                picker = Picker(workload, held_out, self._metric, self.refit)
                self.ensemble_ = build(
                    picker, pool, finished, winner, self.best_estimator_, max_models(self.ensemble)
                )
        return self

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_new_arguments(state, DMPSORHSearchCV.__init__))

    def _workload(self, X: Any, y: Any, params: dict[str, Any]) -> tuple[Workload, dict[str, Any]]:
        """Return what all fits share, and those of `params` that are for the splitter."""
        scorer = sklearn_private.scorer(self)
        X, y = indexable(X, y)
        params = sklearn_private.check_method_params(X, params=params)
        routed = sklearn_private.route_params(self, params)
        workload = Workload(
            estimator=clone(self.estimator),
            X=X,
            y=y,
            scorer=scorer,
            fit_params=dict(routed.estimator.fit),
            score_params=dict(routed.scorer.score),
            return_train_score=self.return_train_score,
            error_score=self.error_score,
            verbose=self.verbose,
            metric=standard_name(scorer, self.refit),
            hook_params=dict(routed.get("callback", {})),
        )
        return workload, dict(routed.splitter.split)

    def _early_stopping(self) -> bool | str:
        if isinstance(self.early_stopping, str):
            return self.param_distributions is None and "auto"
        return bool(self.early_stopping)

    def _window(self, log: SearchLog, proposer: Proposer, stopping: Stopping, pool: Pool) -> Window:
        racing = bool(self.racing)
        batch_size = resolve_batch_size(
            self.batch_size,
            n_workers=pool.n_workers,
            n_folds=log.n_folds,
            n_iter=self.n_iter,
            racing=racing,
        )
        return Window(
            log,
            proposer,
            stopping,
            batch_size=batch_size,
            racing=racing,
            error_score=self.error_score,
        )

    def _start_afresh(self, workload: Workload, alternatives: Alternatives) -> None:
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self.scorer_ = sklearn_private.scorers_by_name(workload.scorer) or workload.scorer
        self.n_splits_, self.stop_reason_ = len(workload.folds), "interrupted"
        spaces = alternatives.describe()
        self.search_space_ = spaces if isinstance(self.param_distributions, list) else spaces[0]

    def _search(self, scheduler: Scheduler, metrics: Metrics, deadline: float) -> None:
        """Run the search, and keep the results of what finished, whatever happens."""
        progress = Progress(
            self.n_iter, len(scheduler.finished()), deadline, show=self.verbose == 1
        )
        try:
            with closing(progress):
                self.stop_reason_ = scheduler.run(progress)
        except BaseException:
            # A callable refit may need more rows than there are, and must not hide the cause.
            with suppress(Exception):
                self._keep_results(scheduler.finished(), metrics)
            raise
        self._keep_results(scheduler.finished(), metrics)

    def _keep_results(self, finished: list[Candidate], metrics: Metrics) -> None:
        if not finished:
            return
        self.multimetric_, self._metric = metrics.several, metrics.followed
        self.cv_results_ = results = tabulate(
            finished,
            metrics,
            self.n_splits_,
            train=self.return_train_score,
            racing=self.racing,
            error_score=self.error_score,
        )
        means = results[f"mean_test_{self._metric}"]
        if (self.refit or not self.multimetric_) and not np.isnan(means).all():
            self.best_index_ = best_index(results, self.refit, self._metric)
            self.best_params_ = results["params"][self.best_index_]
            if not callable(self.refit):
                self.best_score_ = means[self.best_index_]

    def _keep_refit(self, fit: Fit) -> None:
        self.best_estimator_, self.refit_time_ = fit.model, fit.fit_time
        if hasattr(fit.model, "feature_names_in_"):
            self.feature_names_in_ = fit.model.feature_names_in_


def _seed(random_state: int | np.random.RandomState | None) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return secrets.randbits(32) if random_state is None else int(random_state)
