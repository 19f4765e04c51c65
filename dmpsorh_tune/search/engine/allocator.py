"""What a search without a time budget gives each candidate: every fold, with all its rows."""

import math
from dataclasses import replace

from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.always_failing import MIN_UNSCORED
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.proposing import Proposer
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.fitting import Task

# When a stored search moves on to more rows, so many of its best are tried first. It is a guess.
_N_CARRIED_OVER = 3
# After this many candidates without a score, a metric or a fold is suspected. It is a guess.
_MAX_UNSCORED = 10


class Allocator:
    """Answers the scheduler's questions about resources. `TimedAllocator` answers by the clock."""

    #: Whether some setting was not tried for lack of time.
    has_passed_over = False

    def __init__(self, setup: Setup) -> None:
        self.setup, self.log, self.budget = setup, setup.log, setup.budget
        self.board = Leaderboard(setup, list(range(self.log.n_folds)), self.log.n_folds)
        #: The families that get no more candidates.
        self.left_out: set[int] = set()
        stored = self.log.candidates
        needs_one_more = bool(stored) and not any(map(self.board.is_comparable, stored))
        #: The limit on the number of candidates.
        self.most_candidates = max(self.budget.n_candidates, len(stored) + needs_one_more)
        #: How many candidates without a score are no longer bad luck.
        self.n_to_rule_out_chance = int(min(_MAX_UNSCORED, max(self.budget.patience, MIN_UNSCORED)))

    def begin(self) -> None:
        """Have the best stored candidates tried again first, if their scores are not comparable."""
        stored, metric = self.log.candidates, self.log.metrics.named
        for proposer in self.setup.proposers:
            proposer.start_with(int(min(self.setup.batch_size, self.budget.n_candidates)))
        if any(c.fits and self.board.is_comparable(c) for c in stored):
            return
        scores = {c.number: c.mean_score(metric, [next(iter(c.fits))]) for c in stored if c.fits}
        ranked = sorted(
            (c for c in stored if math.isfinite(scores.get(c.number, math.nan)) and not c.dropped),
            key=lambda c: (-(c.n_rows or math.inf), -scores[c.number]),
        )
        as_given = {c.family: c.number for c in ranked if c.is_as_given}.values()
        for place, old in enumerate(ranked):
            if old.number in as_given if old.is_as_given else place < _N_CARRIED_OVER:
                new = old.copy_without_fits(n_rows=None, seconds=None, rival=None, is_initial=True)
                self.setup.proposers[old.family].waiting.append(new)

    @property
    def give_up_at(self) -> float:
        """The ``time.time()`` after which running fits are not awaited."""
        return math.inf

    def with_time_left(self, families: list[int]) -> list[int]:
        """Return those of some families that may have time for a new candidate."""
        return families

    def spent(self, family: int, n_candidates: int) -> float:
        """Return the candidates or seconds that a family has had, by which families take turns."""
        return n_candidates

    def propose(self, proposer: Proposer) -> Candidate | None:
        """Return a family's next candidate, if it has one that there is time for."""
        return proposer.propose(self.board.history(proposer.family.index))

    def probed_fit(self, candidate: Candidate) -> Fit | None:
        """Return the probe that can serve as a new candidate's first fit, if there is one."""
        return None

    def can_lose(self, candidate: Candidate) -> bool:
        """Tell whether a candidate may be dropped on its first folds."""
        return self.setup.racing and not candidate.is_as_given

    def has_time_for(self, candidate: Candidate, n_folds: int) -> bool:
        """Tell whether `n_folds` more folds of a candidate can end in time."""
        return True

    def limited(self, task: Task, candidate: Candidate) -> Task:
        """Return the task of a fold with its limits."""
        limit = self.setup.workload.predict_time_limit
        may_drop_steps = candidate.finds_steps or self.setup.resource_of(candidate).parameter
        return replace(task, shrink_to=limit) if limit and may_drop_steps else task

    def take(self, candidate: Candidate, fit: Fit) -> None:
        """Take note of a fit's time."""

    def settle(self) -> None:
        """Put the leaderboard in order once the search is over."""
