"""The fourth stage of a timed search: does the winner hold up on rows that did not choose it?"""

import math
import time
from dataclasses import dataclass, field

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine.timed_allocator import TimedAllocator
from dmpsorh_tune.search.fitting import Task, followed_score
from dmpsorh_tune.search.workers import run_all


@dataclass
class Check:
    """The scores of the search's winner and of the model as given, on each fold of the check."""

    winner_scores: list[float] = field(default_factory=list)
    baseline_scores: list[float] = field(default_factory=list)

    @property
    def has_held_up(self) -> bool:
        """Whether the winner is not behind. One that failed on a fold is."""
        return sum(self.winner_scores) >= sum(self.baseline_scores)


def check_leader(allocator: TimedAllocator) -> Check | None:
    """Check the leader, and let the model as given win if the leader is behind it.

    One fold is enough to confirm a leader. Otherwise all the folds that the search did not use
    decide, as far as time allows. Returns None if there is nothing to check, or no time for it.
    """
    board, budget, winner = allocator.board, allocator.budget, allocator.board.leader
    baseline = winner and allocator.baseline_for(winner)
    if not (winner and baseline and (seconds := allocator.check_seconds(winner))):
        return None
    end = budget.end + budget.tolerance - allocator.costs[winner.family].to_keep_for_refit(winner)
    check, metric = Check(), allocator.log.metrics.named
    for fold in board.order[len(board.folds) :]:
        if time.time() + seconds > end:
            break
        tasks = [_task(allocator, candidate, fold) for candidate in (winner, baseline)]
        own, other = run_all(allocator.setup.pool, tasks, until=end + seconds)
        if not (own and other and math.isfinite(to_beat := followed_score(other.test, metric))):
            continue  # the fold is at fault, or time ran out
        check.winner_scores.append(followed_score(own.test, metric))
        check.baseline_scores.append(to_beat)
        if len(check.winner_scores) == 1 and check.has_held_up:
            break
    if not check.has_held_up:
        board.bar_all_above(baseline, "check")
    return check if check.winner_scores else None


def _task(allocator: TimedAllocator, candidate: Candidate, fold: int) -> Task:
    """Return the fit of a fold with the steps that the search found, since they are checked too."""
    resource = allocator.setup.resource_of(candidate)
    return Task(
        candidate.number,
        resource.for_refit(candidate, resource.least_factor(candidate)),
        fold,
        candidate.n_rows,
        may_improve=candidate.is_timed_network,
        max_seconds=allocator.max_seconds(candidate),
    )
