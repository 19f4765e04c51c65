"""The Optuna sampler."""

import secrets
import threading
import zlib
from dataclasses import replace
from datetime import timedelta
from typing import Any, Literal

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from dmpsorh_tune._common import check_count, read_seconds
from dmpsorh_tune._pickles import public, sampler_state
from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.sampler.planner import Planner
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.tuning.space import check_parameter_count
from dmpsorh_tune.tuning.tuner import DEFAULT_HORIZON, Tuner


@public
class DMPSORHSampler(BaseSampler):
    """An Optuna sampler that searches with the DMPSORH particle swarm.

    It handles conditional and changing spaces, pruning, constraints, several objectives and
    parallel workers. All that it knows is in the study's storage, so a new sampler with the same
    arguments carries on exactly where another stopped.

    Parameters
    ----------
    seed : int, optional
        Makes a sequential study repeatable. Workers may share a seed. Without one, each study
        differs. `reseed_rng`, which ``n_jobs`` calls, replaces it.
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
        or for ``"direct"`` one for each particle if that is more. Enqueued trials count
        among them, and if one proves good the search works outward from it.
    time_budget : float or timedelta, optional
        The seconds that the study is expected to run. ``"guided"`` then learns what a setting
        costs from the trials' stored times, and prefers cheap ones, less so as the time runs out.
        It avoids those that it expects to end after the budget. It does not end the study:
        ``optimize(timeout=...)`` does.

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
        time_budget: float | timedelta | None = None,
    ) -> None:
        if n_trials is not None:
            check_count("n_trials", n_trials, 1)
        if n_startup_trials is not None:
            check_count("n_startup_trials", n_startup_trials, 0)
        self._time_budget = read_seconds(time_budget)
        self._seeded = seed is not None
        seed = secrets.randbits(63) if seed is None else seed
        self._tuner = Tuner(seed, strategy, swarm, n_trials or DEFAULT_HORIZON, n_startup_trials)
        self._lock = threading.RLock()
        self._planner: Planner | None = None

    def __getstate__(self) -> dict[str, Any]:
        state = {k: v for k, v in vars(self).items() if k not in ("_lock", "_planner")}
        return state | {"_tuner": dict(vars(self._tuner))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = sampler_state(state)
        tuner = Tuner(**state["_tuner"])
        vars(self).update(state, _tuner=tuner, _lock=threading.RLock(), _planner=None)

    def reseed_rng(self) -> None:
        with self._lock:
            self._tuner = replace(self._tuner, seed=secrets.randbits(63))
            if self._planner is not None:
                self._planner.reseed(self._tuner.seed)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            return self._read(study, trial).offer(trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            # Afresh: Optuna 4 infers the space as a trial is made, which may be long before this.
            return self._read(study, trial).values(study, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        check_parameter_count(len(trial.params) + 1)
        with self._lock:
            planner = self._planner
            if not (planner and planner.can_follow(study, trial, param_name, param_distribution)):
                planner = self._read(study, trial)
            return planner.value(study, trial, param_name, param_distribution)

    def _read(self, study: Study, trial: FrozenTrial) -> Planner:
        """Return the study's planner, up to date with the trials other than `trial`."""
        trials = optuna_private.all_trials(study)
        identity = optuna_private.identity(study, trials)
        if self._planner is None or self._planner.identity != identity:
            salt = 0 if self._seeded else zlib.crc32(identity.encode(errors="replace"))
            tuner = replace(self._tuner, seed=self._tuner.seed + salt)
            self._planner = Planner(identity, study.directions, tuner, self._time_budget)
        self._planner.update(trials, trial)
        return self._planner
