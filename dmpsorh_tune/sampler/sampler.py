"""The Optuna sampler."""

import secrets
import threading
from collections.abc import Mapping
from typing import Any, Literal

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.pruners import WilcoxonPruner
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from dmpsorh_tune._common import check_count
from dmpsorh_tune._pickles import public, sampler_state
from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.sampler.parameter_values import axis_for
from dmpsorh_tune.sampler.problem import observe
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.tuning.history import NO_PARTICLE
from dmpsorh_tune.tuning.space import check_parameter_count
from dmpsorh_tune.tuning.tuner import DEFAULT_HORIZON, Proposal, Tuner

_MAX_UNSEEN = 7  # each costs a proposal


@public
class DMPSORHSampler(BaseSampler):
    """An Optuna sampler that searches with the DMPSORH particle swarm.

    It handles conditional and changing spaces, pruning, constraints, several objectives and
    parallel workers. All that it knows is in the study's storage, so a new sampler with the same
    arguments carries on exactly where another stopped.

    Parameters
    ----------
    seed : int, optional
        Makes a sequential study repeatable. Workers may share a seed.
    strategy : {"guided", "direct"}, default="guided"
        ``"guided"`` flies the swarm over a model of the objective and evaluates only its best
        point. ``"direct"`` has no model: every particle's move is a trial.
    swarm : SwarmConfig, optional
        By default, constants that suit the strategy. ``SwarmConfig()`` gives the paper's.
    n_trials : int, optional
        The number of trials over which ``"direct"`` narrows its search, by default 100. It does
        not end the study: the horizon doubles whenever it is reached. ``"guided"`` has no use
        for it.
    n_startup_trials : int, optional
        The number of trials spread evenly over the space before the search begins. By default 6,
        or for ``"direct"`` one for each particle if that is more.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=DMPSORHSampler(seed=0))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=25)
    >>> round(study.best_params["x"], 1)
    2.0
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        strategy: Literal["guided", "direct"] = "guided",
        swarm: SwarmConfig | None = None,
        n_trials: int | None = None,
        n_startup_trials: int | None = None,
    ) -> None:
        if n_trials is not None:
            check_count("n_trials", n_trials, 1)
        if n_startup_trials is not None:
            check_count("n_startup_trials", n_startup_trials, 0)
        seed = secrets.randbits(63) if seed is None else seed
        self._tuner = Tuner(seed, strategy, swarm, n_trials or DEFAULT_HORIZON, n_startup_trials)
        self._reset_caches()

    def _reset_caches(self) -> None:
        self._lock = threading.RLock()
        self._table = TrialCache([])
        self._table_read_for: tuple[Any, ...] = ()
        # Lets threads avoid each other's settings before these reach the storage.
        self._proposed: dict[int, dict[str, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"_tuner": dict(vars(self._tuner))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = sampler_state(state)
        vars(self).update(state, _tuner=Tuner(**state["_tuner"]))
        self._reset_caches()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        # Every parameter seen so far, not only those that all trials share.
        with self._lock:
            columns = self._read(study, trial).columns
            check_parameter_count(len(columns))
            distributions = {name: columns[name].distribution() for name in sorted(columns)}
        return {name: d for name, d in distributions.items() if not d.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            table = self._read(study, trial)
            # PartialFixedSampler hides what it fixes; the latest trial shows at which values.
            latest = table.finished[-1].params if table.finished else {}
            hidden = {name: value for name, value in latest.items() if name not in search_space}
            # Workers that start together cannot see each other's settings yet. But a proposal
            # follows from the history, so each can work out those of the trials before its own.
            plans, unseen = dict(self._proposed), self._unseen(trial, search_space)
            for other in unseen:
                plans[other.number] = self._propose(study, other, search_space, hidden, plans)[0]
            params, proposal = self._propose(
                study, trial, search_space, hidden, plans, off_edges=bool(unseen)
            )
            self._proposed[trial.number] = params
        if proposal.particle != NO_PARTICLE:
            optuna_private.write_particle(study, trial, proposal.particle)
        return params

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        check_parameter_count(len(trial.params) + 1)
        with self._lock:
            if param_name not in self._read(study, trial).columns:
                axis = axis_for(param_distribution)
                return self._tuner.first_value(param_name, axis, trial.number)
            # The range is not the one that was planned for: search again, within this one.
            planned = self._proposed.get(trial.number, {})
            others = {name: value for name, value in planned.items() if name != param_name}
            wanted = {param_name: param_distribution}
            return self._propose(study, trial, wanted, others, self._proposed)[0][param_name]

    def _read(self, study: Study, trial: FrozenTrial) -> TrialCache:
        """Return the table of the other trials, reading the storage once per trial."""
        key = (study.study_name, trial.number, trial.datetime_start)
        if key != self._table_read_for:
            if self._table.directions != study.directions:
                self._table = TrialCache(study.directions)
            self._table.update(optuna_private.all_trials(study), without=trial.number)
            self._table_read_for = key
            live = {t.number for t in self._table.running} | {trial.number}
            self._proposed = {n: params for n, params in self._proposed.items() if n in live}
        return self._table

    def _unseen(self, trial: FrozenTrial, space: Mapping[str, Any]) -> list[FrozenTrial]:
        """Return the running trials just before `trial` that may not have stored all they chose."""
        return [
            other
            for other in self._table.running
            if 0 < trial.number - other.number <= _MAX_UNSEEN
            and other.number not in self._proposed
            and space.keys() - other.params.keys()
        ]

    def _propose(
        self,
        study: Study,
        trial: FrozenTrial,
        wanted: Mapping[str, BaseDistribution],
        assumed: Mapping[str, Any],
        plans: Mapping[int, Mapping[str, Any]],
        *,
        off_edges: bool = False,
    ) -> tuple[dict[str, Any], Proposal]:
        space, history = observe(
            self._table,
            wanted,
            {**assumed, **optuna_private.enqueued_params(trial), **trial.params},
            proposed=plans,
            paired_steps=isinstance(study.pruner, WilcoxonPruner),
        )
        proposal = self._tuner.propose(space, history, trial.number, off_edges=off_edges)
        entries = zip(space.names, space.axes, proposal.position.tolist(), strict=True)
        return {name: d.value(u) for name, d, u in entries if name in wanted}, proposal
