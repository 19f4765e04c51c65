"""From a search's arguments to all that it needs before its first fit."""

import secrets
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.utils import indexable

from dmpsorh_tune.search import sklearn_private
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.checkpoint import open_checkpoint
from dmpsorh_tune.search.engine import Budget, SearchLog, Setup, make_proposers, resolve_batch_size
from dmpsorh_tune.search.ensemble import held_out_for, max_models
from dmpsorh_tune.search.families import make_lineup
from dmpsorh_tune.search.fitting import Callbacks, Workload, split, training_data
from dmpsorh_tune.search.identity import Identity
from dmpsorh_tune.search.metrics import Metrics
from dmpsorh_tune.search.mistakes import (
    clone_or_explain,
    refuse_own_validation_rows,
    warn_if_score_is_not_the_loss,
)
from dmpsorh_tune.search.ordered_rows import warn_if_rows_are_ordered
from dmpsorh_tune.search.several import Several, check_models, fit_params_for, is_list
from dmpsorh_tune.search.training import Skorch
from dmpsorh_tune.search.workers import open_pool
from dmpsorh_tune.tuning.tuner import Tuner


def prepare(
    search: Any, X: Any, y: Any, params: dict[str, Any], budget: Budget, stack: ExitStack
) -> Setup:
    """Check everything, and open the checkpoint and the workers on the `stack`.

    Whatever is refused leaves the search's last fit and its checkpoint as they were.
    """
    if is_list(search.estimator):
        check_models(search.estimator)
    workload, split_params = _workload(search, X, y, params)
    callbacks = Callbacks(search)
    stack.enter_context(callbacks.fitting(training_data(workload)))
    stack.enter_context(Skorch.keeping_seed())
    early_stopping = (
        "auto" if isinstance(search.early_stopping, str) else bool(search.early_stopping)
    )
    identity = Identity(
        workload, search.cv, split_params, search.scoring, search.refit, not early_stopping
    )
    is_clone = search.checkpoint == getattr(search, "_cloned_with", None)
    checkpoint = stack.enter_context(
        open_checkpoint(search.checkpoint, identity, is_clone=is_clone)
    )
    seed = _seed(search.random_state) if checkpoint.seed is None else checkpoint.seed

    # What to try.
    lineup = make_lineup(workload, search.param_distributions, early_stopping, seed)
    tuner = Tuner(seed, search.strategy, search.swarm, search.n_iter, may_cut_start=True)
    proposers = make_proposers(lineup, tuner, search.initial_params)
    examples = lineup.alternatives.examples()
    refuse_own_validation_rows(workload.estimator, examples, workload.fit_params)
    if search.scoring is None:
        warn_if_score_is_not_the_loss(workload.estimator, examples)
    held_out = held_out_for(workload, examples, search.refit) if search.ensemble else None

    # What has been tried.
    stored = checkpoint.load(lineup, force=search.resume == "force")
    stored = _within_count(stored, budget)
    for proposer in proposers:
        proposer.carry_on(stored, checkpoint.n_before_change)

    # Where to run it.
    folds = checkpoint.folds or split(identity.splitter, workload, split_params)
    workload = replace(workload, folds=folds, predict_held_out=held_out, seed=seed)
    if search.cv is None:
        warn_if_rows_are_ordered(workload)
    pool = stack.enter_context(
        open_pool(workload, search.n_jobs, search.pre_dispatch, search.fit_timeout)
    )
    batch_size = 1
    if budget.is_timed:
        pool.warm_up()
    checkpoint.verify(pool, len(folds), budget.n_candidates)
    checkpoint.write_header(seed, folds)
    if not budget.is_timed:
        batch_size = resolve_batch_size(
            search.batch_size,
            n_workers=pool.n_workers,
            n_folds=len(folds),
            n_iter=search.n_iter,
            racing=bool(search.racing),
        )
    return Setup(
        workload,
        budget,
        lineup.alternatives,
        lineup.families,
        proposers,
        SearchLog(stored, len(folds), Metrics(search), checkpoint, callbacks),
        pool,
        search.refit,
        bool(search.racing),
        batch_size,
        max_models(search.ensemble) if search.ensemble else 0,
        held_out,
    )


def _within_count(stored: list[Candidate], budget: Budget) -> list[Candidate]:
    """Return the stored candidates that a search with a smaller ``n_iter`` is to show.

    A counted search does not rank what was fitted on a sample or against the clock. If that is
    all it would show, it has to add a candidate, whose number must follow all those in the file.
    """
    shown = stored[: int(min(budget.n_candidates, len(stored)))]
    can_rank = any(c.n_rows is None and c.seconds is None for c in shown)
    return shown if can_rank else stored


def _workload(
    search: Any, X: Any, y: Any, params: dict[str, Any]
) -> tuple[Workload, dict[str, Any]]:
    """Return what all fits share, and those of `params` that are for the splitter."""
    X, y = indexable(X, y)
    routed = sklearn_private.route_params(search, sklearn_private.check_method_params(X, params))
    estimator = clone_or_explain(search.estimator)
    fit_params, by_model = dict(routed.estimator.fit), []
    if is_list(estimator):
        estimator, by_model = Several(list(estimator)), _fit_params_by_model(estimator, routed)
        if get_config()["enable_metadata_routing"]:  # a checkpoint has to know them all
            fit_params = {name: value for own in by_model for name, value in own.items()}
    workload = Workload(
        estimator=estimator,
        X=X,
        y=y,
        scorer=sklearn_private.scorer(search),
        fit_params=fit_params,
        score_params=dict(routed.scorer.score),
        return_train_score=search.return_train_score,
        error_score=search.error_score,
        verbose=search.verbose,
        hook_params=dict(routed.get("callback", {})),
        metric=search.refit if isinstance(search.refit, str) else None,
        fit_params_by_model=by_model,
        is_timed=search.time_budget is not None,
        predict_time_limit=search.predict_time_limit,
    )
    return workload, dict(routed.splitter.split)


def _fit_params_by_model(models: list[Any], routed: Any) -> list[dict[str, Any]]:
    if get_config()["enable_metadata_routing"]:
        names = ["estimator", *(f"estimator_{index}" for index in range(1, len(models)))]
        return [dict(routed[name].fit) for name in names]
    given = dict(routed.estimator.fit)
    by_model = [fit_params_for(model, given) for model in models]
    for name in given:
        if "__" in name and not any(name in own for own in by_model):
            raise ValueError(
                f"fit was given {name!r}, and none of the models has such a step. Give a plain "
                "name such as sample_weight, which reaches every model."
            )
    return by_model


def _seed(random_state: int | np.random.RandomState | None) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return secrets.randbits(32) if random_state is None else int(random_state)
