"""From a search's arguments to all that it needs before its first fit."""

import math
import secrets
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import indexable

from dmpsorh_tune.search import sklearn_private
from dmpsorh_tune.search.checkpoint import open_checkpoint
from dmpsorh_tune.search.ensemble import held_out_for, max_models
from dmpsorh_tune.search.fitting import Callbacks, Workload, split, training_data
from dmpsorh_tune.search.identity import Identity
from dmpsorh_tune.search.metrics import Metrics, standard_name
from dmpsorh_tune.search.running import Proposer, SearchLog, Setup
from dmpsorh_tune.search.space import Alternatives, EarlyStopping, make_plan
from dmpsorh_tune.search.workers import open_pool
from dmpsorh_tune.tuning.tuner import Tuner

# Twice the tuner's own. It did better on live cross-validation, and the same under a time budget.
_CENTRE_PULL = 3.0


def prepare(search: Any, X: Any, y: Any, params: dict[str, Any], stack: ExitStack) -> Setup:
    """Check everything, and open the checkpoint and the workers on the `stack`.

    Whatever is refused leaves the search's last fit and its checkpoint as they were.
    """
    is_timed = search.time_budget is not None
    workload, split_params = _workload(search, X, y, params)
    callbacks = Callbacks(search)
    stack.enter_context(callbacks.fitting(training_data(workload)))
    identity = Identity(workload, search.cv, split_params, search.scoring, search.refit)
    is_clone = search.checkpoint == getattr(search, "_cloned_with", None)
    checkpoint = stack.enter_context(
        open_checkpoint(search.checkpoint, identity, is_clone=is_clone)
    )
    seed = _seed(search.random_state) if checkpoint.seed is None else checkpoint.seed

    # What to try.
    stopper = EarlyStopping(_early_stopping(search), workload.estimator, workload.fit_params)
    space = search.param_distributions
    plan = make_plan(workload, space, stop_early=bool(stopper.mode), timed=is_timed)
    alternatives = Alternatives(workload.estimator, plan.space, seed, is_default=plan.is_default)
    stops_early = bool(stopper.mode) and stopper.check(alternatives.variants())
    tuner = Tuner(seed, search.strategy, search.swarm, horizon=search.n_iter)
    if not is_timed:
        tuner = replace(tuner, centre_pull=_CENTRE_PULL)
    proposer = Proposer(plan, alternatives, stopper, tuner, search.initial_params)
    held_out, n_models = None, 0
    if search.ensemble:
        held_out = held_out_for(workload, alternatives.examples(), search.refit)
        n_models = max_models(search.ensemble)

    # What has been tried.
    stored = checkpoint.load(alternatives, stops_early=stops_early, force=search.resume == "force")
    if not is_timed:
        # Scores on a sample of the rows are shown, and not ranked.
        stored = [
            replace(c, dropped=True) if c.n_rows and c.fits else replace(c, n_rows=None)
            for c in stored[: search.n_iter]
        ]
    proposer.carry_on(stored, checkpoint.n_before_change)

    # Where to run it.
    folds = checkpoint.folds or split(identity.splitter, workload, split_params)
    workload = replace(workload, folds=folds, predict_held_out=held_out)
    pool = stack.enter_context(
        open_pool(workload, search.n_jobs, search.pre_dispatch, search.fit_timeout)
    )
    checkpoint.verify(pool, len(folds), math.inf if is_timed else search.n_iter)
    checkpoint.write_header(seed, folds)
    log = SearchLog(stored, len(folds), Metrics(search), checkpoint, callbacks)
    return Setup(workload, plan, proposer, log, pool, callbacks, search.refit, n_models, held_out)


def _workload(
    search: Any, X: Any, y: Any, params: dict[str, Any]
) -> tuple[Workload, dict[str, Any]]:
    """Return what all fits share, and those of `params` that are for the splitter."""
    scorer = sklearn_private.scorer(search)
    X, y = indexable(X, y)
    routed = sklearn_private.route_params(search, sklearn_private.check_method_params(X, params))
    workload = Workload(
        estimator=clone(search.estimator),
        X=X,
        y=y,
        scorer=scorer,
        fit_params=dict(routed.estimator.fit),
        score_params=dict(routed.scorer.score),
        return_train_score=search.return_train_score,
        error_score=search.error_score,
        verbose=search.verbose,
        hook_params=dict(routed.get("callback", {})),
        metric=standard_name(scorer, search.refit),
    )
    return workload, dict(routed.splitter.split)


def _early_stopping(search: Any) -> bool | str:
    if not isinstance(search.early_stopping, str):
        return bool(search.early_stopping)
    applies = search.param_distributions is None or search.time_budget is not None
    return "auto" if applies else False


def _seed(random_state: int | np.random.RandomState | None) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return secrets.randbits(32) if random_state is None else int(random_state)
