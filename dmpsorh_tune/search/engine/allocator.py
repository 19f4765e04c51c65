"""What a search without a time budget gives each candidate: every fold, with all its rows."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine.leaderboard import Leaderboard
from dmpsorh_tune.search.engine.setup import Setup
from dmpsorh_tune.search.fitting import Task

# When a stored search moves on to more rows, so many of its best are tried first. It is a guess.
_N_CARRIED_OVER = 3
#: A family stops after this many proposals in a row that there was no time for. It is a guess.
MAX_PASSED_OVER = 25


class Allocator:
    """Answers the scheduler's questions about resources. `TimedAllocator` answers by the clock."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.log, self.budget = setup, setup.log, setup.budget
        self.board = Leaderboard(setup, list(range(self.log.n_folds)), self.log.n_folds)
        #: The families that get no more candidates.
        self.left_out: set[int] = set()
        #: By family, how many proposals there was no time for, since the last fit ended.
        self.n_passed_over: Counter[int] = Counter()
        #: Under a time budget, the seconds that each family has had, by which they take turns.
        self.seconds_spent = [0.0] * len(setup.proposers)
        #: By family, a fit from measuring that serves as the first of the model as given.
        self.probe_fits: dict[int, Fit | None] = {}
        #: By family, the points that there was no time for. The tuner keeps away from them.
        self.passed_over: defaultdict[int, list[Floats]] = defaultdict(list)
        stored = self.log.candidates
        needs_one_more = bool(stored) and not any(map(self.board.is_comparable, stored))
        #: The limit on the number of candidates.
        self.most_candidates = max(self.budget.n_candidates, len(stored) + needs_one_more)

    def begin(self) -> None:
        """Have the best stored candidates tried again first, if their scores are not comparable."""
        stored, metric = self.log.candidates, self.log.metrics.named
        if any(c.fits and self.board.is_comparable(c) for c in stored):
            return
        means = {c.number: c.mean_score(metric, [*c.fits]) for c in stored if c.fits}
        scored = [stored[number] for number, mean in means.items() if math.isfinite(mean)]
        scored.sort(key=lambda c: (c.n_rows or math.inf, means[c.number]), reverse=True)
        best = [c for c in scored if not c.is_as_given][:_N_CARRIED_OVER]
        as_given = {c.family: c for c in scored if c.is_as_given}
        for old in [*best, *as_given.values()]:
            new = old.copy_without_fits(n_rows=None, seconds=None, is_initial=True)
            self.setup.proposers[old.family].waiting.append(new)

    @property
    def give_up_at(self) -> float:
        """The ``time.time()`` after which running fits are not awaited."""
        return math.inf

    def accepts(self, candidate: Candidate) -> bool:
        """Give a proposal its rows, rate, trees or seconds. Tell whether there is time for it."""
        return True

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
