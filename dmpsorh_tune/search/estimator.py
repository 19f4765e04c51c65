"""The scikit-learn search class."""

import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from datetime import timedelta
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from sklearn.utils.metadata_routing import MethodMapping
from sklearn.utils.validation import check_is_fitted

from dmpsorh_tune._pickles import public, with_new_arguments
from dmpsorh_tune.search import sklearn_private
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine import (
    Allocator,
    Budget,
    Scheduler,
    Setup,
    TimedAllocator,
    check_leader,
    fit_ensemble,
    read_budget,
    refit_winner,
)
from dmpsorh_tune.search.ensemble import EnsemblePredictions
from dmpsorh_tune.search.metrics import with_first_model
from dmpsorh_tune.search.mistakes import refuse_share_as_cv
from dmpsorh_tune.search.preparing import prepare
from dmpsorh_tune.search.progress import Progress, TimeProgress
from dmpsorh_tune.search.results import (
    best_index,
    check_facts,
    ensemble_facts,
    one_mlflow_run,
    refit_facts,
    report_failures,
    resources,
    search_facts,
    searched_spaces,
    set_params,
    summarise,
    tabulate,
)
from dmpsorh_tune.search.several import Several, is_list, own_names
from dmpsorh_tune.search.sklearn_private import Interval, StrOptions
from dmpsorh_tune.search.workers import run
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
    estimator : estimator object or list of them
        The model to tune, or several models or pipelines: all classifiers or all regressors. For a
        list, a setting has ``"model"``, the index in the list, and the other names behind
        ``model__``.
    param_distributions : dict or list of dicts, optional
        For each parameter a range such as ``(1e-3, 1e3, "log")``, a list of choices, or a
        distribution. The dicts of a list are alternatives that share one budget. Without it,
        the search takes `default_space` for this model and this data, and first tries the model as
        given and a few settings that usually do well. For a list of models it is a list too, with a
        space or None for each, in that model's own names.
    n_iter : int, default=50
        The number of distinct candidates.
    time_budget : float or timedelta, optional
        Seconds for the whole of `fit`, the refit and the ensemble included. It takes the place of
        `n_iter` and `batch_size`. The search chooses how many rows and folds each candidate gets.
        If it leaves folds unused, it checks its winner on them against the model as given.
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
        that is in its range, and is otherwise drawn. They need not lie in the space, so the
        ``best_params_`` of any earlier search will do.
    early_stopping : bool or "auto", default="auto"
        Whether a booster's rounds or a network's epochs are found while it is fitted, by `scoring`
        and up to the number that you set, if any. ``"auto"`` does so if there is no space or there
        is a `time_budget`, and you neither set nor search that number. Under a `time_budget` it
        takes a number of epochs that you set as a ceiling.
    racing : bool, default=False
        Drop a candidate as soon as its first folds show that it is unlikely to be the best. Under
        a `time_budget` that is done in any case, unless there is time for every fold.
    ensemble : bool or int, default=False
        Also make ``ensemble_``, an average of up to 24 models chosen on their held-out predictions,
        and predict and score with that. A number sets another limit. Under a `time_budget` there
        are at most 6. Predicting takes as long as for all the models together.
    predict_time_limit : float, optional
        Seconds a row that `predict` may take on a large batch, on this machine. It binds the winner
        and the ensemble. If no candidate meets it, the quickest is returned, with a warning.
    timeout : float, optional
        Start no fit after this many seconds, other than the first candidate's and the refit.
    fit_timeout : float, optional
        End a fold's fit and scoring after this many seconds, and count it as failed. The fits then
        run in other processes, also with ``n_jobs=None``. Under a `time_budget` it covers the
        final fits too.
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
        Makes the search repeatable, unless it has a `time_budget`, a `timeout` or a
        `predict_time_limit`. `n_jobs` matters only with ``batch_size="auto"``. NumPy's global
        state is never used, and torch's is left as it was.
    n_jobs, refit, cv, pre_dispatch, error_score, return_train_score
        As in ``RandomizedSearchCV``.

    Attributes
    ----------
    cv_results_ : dict of arrays
        As in ``RandomizedSearchCV``. With `racing`, a boolean column ``dropped`` marks the
        candidates that lack some folds. Those folds, and so their means, are NaN. With
        `time_budget` it also marks those with fewer rows than the ranked ones, and the columns
        ``n_rows`` and ``n_folds`` say what each candidate had. It marks too those that may not win,
        being too slow to predict, impossible to refit, or behind the model as given in the check.
    ensemble_ : estimator
        With `ensemble`, the fitted average. It has ``estimators_``, ``weights_`` and ``params_``.
        ``cv_results_`` and every ``best_*`` still describe single candidates.
    search_space_ : dict or list of dicts
        How each entry was read: a `Real`, an `Integer`, a `Categorical` or the distribution.
    stop_reason_ : str
        Why the search ended: "n_iter", "time_budget", "exhausted", "timeout" or "patience". It is
        "finished" if nothing useful fitted into the rest of a `time_budget`, and "failed" if no
        candidate could be fitted. After Ctrl-C or an error it is "interrupted", and the results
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
    stop_reason_: str

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **sklearn_private.SEARCH_CONSTRAINTS,
        "estimator": [*sklearn_private.SEARCH_CONSTRAINTS["estimator"], list, tuple],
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
        "predict_time_limit": [Interval(Real, 0, None, closed="neither"), None],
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
        param_distributions: Mapping[str, Any] | Sequence[Any] | None = None,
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
        predict_time_limit: float | None = None,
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
        self.predict_time_limit = predict_time_limit
        self.timeout = timeout
        self.fit_timeout = fit_timeout
        self.patience = patience
        self.checkpoint = checkpoint
        self.resume = resume
        self.random_state = random_state

    def _validate_params(self) -> None:
        refuse_share_as_cv(self.cv)
        super()._validate_params()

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
        budget = read_budget(self)
        with one_mlflow_run(self), ExitStack() as stack:
            setup = prepare(self, X, y, params, budget, stack)
            progress = stack.enter_context(closing(self._progress(setup, budget)))
            allocator = (TimedAllocator if budget.is_timed else Allocator)(setup)
            scheduler = Scheduler(allocator, progress)
            self._start_afresh(setup)

            finished = self._search(scheduler)
            self._facts["search_seconds"] = time.time() - budget.start
            report_failures(finished, self.cv_results_, self._metric, setup.workload)
            self._warn_of_models_left_out()

            if self.refit:
                self._fit_final(scheduler)
            else:
                self._choose_winner(scheduler)
        if self.stop_reason_ == "time_budget" and not budget.is_spent:
            self.stop_reason_ = "finished"
        if self.verbose == 1:
            print(self.summary())
        return self

    def summary(self) -> str:
        """Return a few lines on what was tried, what won, and what you should know about it.

        They say how the winner compares with the model as given, which parameters mattered,
        whether more time would help, which fits failed, and what the result costs. A notebook
        shows them as a table.

        Returns
        -------
        str
        """
        check_is_fitted(self, "cv_results_")
        return summarise(self, self._metric, getattr(self, "_facts", {}))

    def to_study(self, *, storage: Any = None, study_name: str | None = None) -> "Study":
        """Return the search as an Optuna study, for Optuna's plots, importances and dashboard.

        Each candidate is a trial, whose value is the mean of the metric that the search followed.
        Dropped candidates are pruned trials. Choices that Optuna cannot store appear as text. What
        the search set itself, such as the rounds that it found, is among the user attributes.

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
        return build_study(
            self.cv_results_,
            searched_spaces(self),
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

    def __sklearn_tags__(self) -> Any:
        search = self
        if is_list(self.estimator) and self.estimator:
            search = sklearn_private.with_estimator(self, Several(self.estimator))
        return super(DMPSORHSearchCV, search).__sklearn_tags__()

    def get_metadata_routing(self) -> Any:
        """Return how metadata is routed to the estimators, the scorer and the splitter."""
        if not is_list(self.estimator):
            return super().get_metadata_routing()
        router = with_first_model(self).get_metadata_routing()
        others = {f"estimator_{k}": model for k, model in enumerate(self.estimator) if k}
        return router.add(**others, method_mapping=MethodMapping().add(caller="fit", callee="fit"))

    def _get_scorers(self) -> Any:
        if not is_list(self.estimator):
            return super()._get_scorers()
        return with_first_model(self)._get_scorers()

    @property
    def _repr_html_(self) -> Any:
        diagram = super()._repr_html_
        return lambda: diagram() + self._summary_as_html()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle: dict[str, str] = super()._repr_mimebundle_(**options)
        if "text/html" in bundle:
            bundle["text/html"] += self._summary_as_html()
        return bundle

    def _summary_as_html(self) -> str:
        is_fitted = hasattr(self, "cv_results_")
        facts = getattr(self, "_facts", {})
        return summarise(self, self._metric, facts)._repr_html_() if is_fitted else ""

    def _progress(self, setup: Setup, budget: Budget) -> Progress:
        show, log = self.verbose == 1, setup.log
        if budget.is_timed:
            return TimeProgress(budget.seconds, 0, budget.start + budget.seconds, show=show)
        n_done = sum(candidate.is_finished(log.n_folds) for candidate in log.candidates)
        return Progress(self.n_iter, n_done, budget.start + budget.timeout, show=show)

    def _start_afresh(self, setup: Setup) -> None:
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        scorer, spaces = setup.workload.scorer, list[Any](setup.alternatives.describe())
        self.scorer_ = sklearn_private.scorers_by_name(scorer) or scorer
        self.n_splits_, self.stop_reason_, self._facts = setup.log.n_folds, "interrupted", {}
        if is_list(self.estimator):  # as param_distributions takes them
            by_model = [[spaces[i] for i in f.alternatives.indices] for f in setup.families]
            spaces = [[*map(own_names, own)] if own[1:] else own_names(own[0]) for own in by_model]
        is_dict = not (is_list(self.estimator) or isinstance(self.param_distributions, list))
        self.search_space_ = spaces[0] if is_dict else spaces

    def _search(self, scheduler: Scheduler) -> list[Candidate]:
        """Search, and keep the results of what finished, whatever happens."""
        allocator, setup = scheduler.allocator, scheduler.allocator.setup
        max_fits = None if setup.budget.is_timed else self.n_iter * self.n_splits_
        crashes = setup.log.checkpoint.crashes
        try:
            with setup.log.callbacks.searching(max_fits), setup.pool.searching(crashes):
                allocator.begin()
                run(setup.pool, scheduler)
        except BaseException:
            # A callable refit may need more rows than there are, and must not hide the cause.
            with suppress(Exception):
                allocator.settle()
                self._keep_results(scheduler)
            raise
        self.stop_reason_ = scheduler.stop_reason
        allocator.settle()
        return self._keep_results(scheduler)

    def _keep_results(self, scheduler: Scheduler) -> list[Candidate]:
        allocator, setup = scheduler.allocator, scheduler.allocator.setup
        if not (finished := scheduler.finished()):
            return []
        metrics, is_timed = setup.log.metrics, setup.budget.is_timed
        self.multimetric_, self._metric = metrics.several, metrics.followed
        self.cv_results_ = results = tabulate(
            finished,
            metrics,
            self.n_splits_,
            scheduler.ranked_folds,
            train=self.return_train_score,
            racing=self.racing or is_timed,
            error_score=self.error_score,
        )
        if is_timed or any(candidate.n_rows for candidate in finished):
            results |= resources(finished, setup.workload.folds)
        means, winner = results[f"mean_test_{self._metric}"], scheduler.board.leader
        if (self.refit or not self.multimetric_) and not np.isnan(means).all():
            self.best_index_ = best_index(results, self.refit, self._metric)
            self.best_params_ = results["params"][self.best_index_]
            if callable(self.refit):
                winner = finished[self.best_index_]
            else:
                self.best_score_ = means[self.best_index_]
        self._facts |= search_facts(allocator, finished, winner)
        return finished

    def _warn_of_models_left_out(self) -> None:
        for model in self._facts.get("models", []):
            if model["problem"]:
                message = f"{model['name']} has no score, because {model['problem']}"
                warnings.warn(f"{message}. The other models went on.", UserWarning, stacklevel=2)

    def _choose_winner(self, scheduler: Scheduler) -> Candidate:
        """Check the leader of a timed search, and bring the results up to date."""
        allocator = scheduler.allocator
        if isinstance(allocator, TimedAllocator):
            self._facts |= check_facts(check_leader(allocator))
        finished = self._keep_results(scheduler)
        return finished[getattr(self, "best_index_", 0)]

    def _fit_final(self, scheduler: Scheduler) -> None:
        start = time.time()
        refit = refit_winner(scheduler.allocator, lambda: self._choose_winner(scheduler))
        self.best_estimator_, self.refit_time_ = refit.fit.model, refit.fit.fit_time
        if hasattr(self.best_estimator_, "feature_names_in_"):
            self.feature_names_in_ = self.best_estimator_.feature_names_in_
        set_params(self.cv_results_, self.best_index_, refit.params)
        self._facts |= refit_facts(refit)
        if self.ensemble:
            ensemble = fit_ensemble(scheduler.allocator, refit)
            self.ensemble_ = ensemble.estimator
            self._facts |= ensemble_facts(ensemble)
        self._facts["final_seconds"] = time.time() - start
