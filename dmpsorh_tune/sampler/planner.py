"""The plans of one study's running trials, and the answers that they give to ``suggest_*``."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.sampler.layout import Layout, Plan, Share
from dmpsorh_tune.sampler.outcomes import has_paired_steps
from dmpsorh_tune.sampler.parameter_values import axis_for, is_range
from dmpsorh_tune.sampler.problem import Problem
from dmpsorh_tune.sampler.trial_cache import TrialCache
from dmpsorh_tune.tuning.history import NO_PARTICLE
from dmpsorh_tune.tuning.tuner import Tuner

Distributions = Mapping[str, BaseDistribution]


@dataclass
class _Running:
    """What is known of a running trial that the storage does not hold yet."""

    #: With the study's name and the trial's number, this tells it from any other trial.
    start: object
    thread: int = field(default_factory=threading.get_ident)
    offered: set[str] = field(default_factory=set)
    #: Values that a wrapping sampler is taken to fix.
    fixed: dict[str, Any] = field(default_factory=dict)
    plan: Plan | None = None


class Planner:
    """Plans all of a trial's parameters at once, and again if the objective cannot follow.

    A plan depends only on the storage, and on the plans of other threads.
    """

    def __init__(
        self,
        identity: str,
        directions: Sequence[StudyDirection],
        tuner: Tuner,
        time_budget: float | None,
    ) -> None:
        self.identity, self._time_budget = identity, time_budget
        self._tuner = replace(tuner, start_seed=tuner.seed)
        self._trials = TrialCache(directions)
        self._running: dict[int, _Running] = {}
        self._confirmed: dict[str, BaseDistribution] = {}

    def reseed(self, seed: int) -> None:
        """Search with another seed. The start stays one even design, also with ``n_jobs``."""
        self._tuner = replace(self._tuner, seed=seed)

    def update(self, trials: Sequence[FrozenTrial], current: FrozenTrial) -> None:
        """Read the study's `trials`, in order to plan the `current` one."""
        self._trials.update(trials, without=current.number)
        live = {trial.number for trial in self._trials.running} | {current.number}
        self._running = {n: state for n, state in self._running.items() if n in live}
        self._running.setdefault(current.number, _Running(current.datetime_start))

    def offer(self, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Return every parameter that is searched, not only those that all trials share."""
        latest = {name: self._trials.columns[name].latest for name in self._trials.searched_names()}
        space = {name: d for name, d in latest.items() if not d.single()}
        self._running[trial.number].offered = set(space)
        return space

    def values(self, study: Study, trial: FrozenTrial, space: Distributions) -> dict[str, Any]:
        """Plan a trial, and return the values in `space` that Optuna may use without asking."""
        state, columns = self._running[trial.number], self._trials.columns
        # PartialFixedSampler removes what it fixes. The latest use shows at which value.
        removed = (state.offered - space.keys()) & columns.keys()
        state.fixed = {n: self._trials.trial(columns[n].rows[-1]).params[n] for n in removed}
        if not space:
            return {}
        # What was offered may be out of date, and the cache knows better.
        ranges = {name: d for name, d in space.items() if name not in state.offered}
        plan = self._plan(study, trial, ranges, {})
        # Optuna raises if the objective's choices or kind of range differ from those offered, as
        # they may from an added trial's. So a value waits for `value` until that has seen them.
        return {
            name: plan[name]
            for name, distribution in space.items()
            if (name in ranges or self._confirmed.get(name) == distribution)
            and _is_within(plan.get(name, Share(0)), distribution)
        }

    def can_follow(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> bool:
        """Tell whether `value` can answer without an `update`."""
        state = self._running.get(trial.number)
        if not state or state.start != trial.datetime_start:
            return False
        if not self.identity.startswith(f"{study.study_name} "):
            return False
        if name not in self._trials.columns and name not in (state.plan or {}):
            return True
        return _can_follow(state.plan or {}, name, distribution)

    def value(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Any:
        """Return the value of one parameter, now that its distribution is known."""
        self._confirmed[name] = distribution
        plan = self._running[trial.number].plan or {}
        if not _can_follow(plan, name, distribution):
            if name not in self._trials.columns:
                return self._tuner.first_value(name, axis_for(distribution), trial.number)
            # Optuna may hold the other values already, so they stay.
            others = {n: planned for n, planned in plan.items() if n != name}
            plan = self._plan(study, trial, {name: distribution}, others)
        planned = plan[name]
        return (
            axis_for(distribution).value(planned.position)
            if isinstance(planned, Share)
            else planned
        )

    def _plan(self, study: Study, trial: FrozenTrial, ranges: Distributions, kept: Plan) -> Plan:
        state = self._running[trial.number]
        given = state.fixed | optuna_private.enqueued_params(trial)
        by_value = (given.keys() - trial.params.keys()) | ranges.keys()
        layout = Layout(self._trials, ranges, by_value)
        problem = Problem(
            self._trials, layout, self._time_budget, paired_steps=has_paired_steps(study)
        )
        # This thread's own earlier plans are worked out anew, just as a resumed study must.
        planned = {
            number: layout.position(other.plan, {})
            for number, other in self._running.items()
            if other.plan and other.thread != threading.get_ident()
        }
        held = layout.position(kept | given | trial.params, trial.distributions)
        proposal = problem.propose(self._tuner, trial.number, held, planned)
        if state.plan is None and proposal.particle != NO_PARTICLE:
            optuna_private.write_particle(study, trial, proposal.particle)
        state.plan = layout.plan(proposal.position) | kept
        return state.plan


def _can_follow(plan: Plan, name: str, distribution: BaseDistribution) -> bool:
    if name not in plan:
        return False
    planned = plan[name]
    return (
        is_range(distribution) if isinstance(planned, Share) else _is_within(planned, distribution)
    )


def _is_within(planned: Any, distribution: BaseDistribution) -> bool:
    if is_range(distribution):
        axis = axis_for(distribution)
        return type(planned) is type(distribution.low) and axis.position(planned) is not None
    try:
        distribution.to_internal_repr(planned)
    except ValueError:
        return False
    return True
