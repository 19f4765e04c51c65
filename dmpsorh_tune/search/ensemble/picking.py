"""Choosing which candidates an ensemble averages, and by which rule."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dmpsorh_tune.search.candidates import Candidate, Predictions, Response, best_candidates
from dmpsorh_tune.search.ensemble.averaging import Rule
from dmpsorh_tune.search.ensemble.estimator import warn_of_lone_winner
from dmpsorh_tune.search.ensemble.exactness import NoRuleError, find_rule
from dmpsorh_tune.search.ensemble.held_out import HeldOut
from dmpsorh_tune.search.ensemble.responses import reorder, votes
from dmpsorh_tune.search.ensemble.selection import Judge, select
from dmpsorh_tune.search.fitting import Workload, rows_of


class Pick(NamedTuple):
    """A candidate, and how often it was picked."""

    candidate: Candidate
    times: int


class Choice(NamedTuple):
    """The picks, the winner first, and the `rule` for averaging their predictions.

    Without a rule the winner stands alone.
    """

    picks: list[Pick]
    rule: Rule | None


@dataclass(frozen=True)
class Picker:
    """Picks the candidates whose average scores best by the search's `metric`."""

    workload: Workload
    held_out: HeldOut
    metric: str
    refit: Any
    #: The folds that the candidates are compared on.
    folds: Sequence[int]

    @property
    def forbids_averages(self) -> bool:
        """Whether ``refit`` is a function, whose way of choosing an average might not satisfy."""
        return callable(self.refit)

    def sound_folds(self, winner: Candidate) -> list[int]:
        """Return those of the folds on which the winner could be fitted."""
        return [fold for fold in sorted(self.folds) if winner.fits[fold].error is None]

    def ranked(self, candidates: Sequence[Candidate], winner: Candidate) -> list[Candidate]:
        """Return the winner, and then the best of the others that have its folds."""
        others = best_candidates(candidates, self.metric, self.sound_folds(winner))
        return [winner, *(c for c in others if c is not winner and not self.forbids_averages)]

    def choose(
        self, ranked: Sequence[Candidate], refitted: Any, n_picks: int, end_by: float = math.inf
    ) -> Choice:
        """Pick `n_picks` times among the `ranked` candidates, with replacement.

        `refitted` is a fitted model of the first of them. If no average is possible, it warns and
        picks that one alone. No pick is begun after the ``time.time()`` of `end_by`.
        """
        alone = Choice([Pick(ranked[0], 1)], None)
        try:
            if n_picks > 1 and self.forbids_averages:
                raise NoRuleError("refit is a function, whose rule an average might break")
            if n_picks > 1:
                return self._choose(ranked, refitted, n_picks, end_by)
        except NoRuleError as error:
            warn_of_lone_winner(str(error))
        except Exception as error:
            warn_of_lone_winner(
                "the scorer cannot judge an average of held-out predictions "
                f"({type(error).__name__}: {error}). Give a scorer that uses only the model's "
                "predictions for the rows that it is given"
            )
        return alone

    def _rule(self, own: list[Predictions], refitted: Any) -> Rule:
        """Return how to average models like the winner, from its `own` predictions by fold."""
        if not all(own):
            raise NoRuleError("the winner's predictions for the held-out rows cannot be averaged")
        # Held-out rows show a model's own rule for its labels, which its training rows may hide.
        label_methods = {predictions[0].method for predictions in own}
        allowed = [*label_methods, "predict"] if len(label_methods) == 1 else ["predict"]
        return find_rule(refitted, self.workload.X, self.workload.y, allowed)

    def _choose(
        self, ranked: Sequence[Candidate], refitted: Any, n_picks: int, end_by: float
    ) -> Choice:
        workload, folds = self.workload, self.sound_folds(ranked[0])
        own = [ranked[0].fits[fold].predictions or () for fold in folds]
        rule = self._rule(own, refitted)
        if len(ranked) == 1:
            return Choice([Pick(ranked[0], 1)], rule)
        shared = set.intersection(*({r.method for r in predictions} for predictions in own))
        methods = [rule.method, *sorted(shared - {rule.method, "predict"})]

        found = [self._responses(candidate, folds, methods, rule) for candidate in ranked]
        if not (of_winner := found[0]):
            raise NoRuleError("the winner gives no finite predictions for the held-out rows")
        # A candidate can be averaged with the winner only if its predictions have the same form.
        usable = [
            index
            for index, responses in enumerate(found)
            if [r.flat for r in responses] == [r.flat for r in of_winner]
        ]
        tests = [rows_of(workload, fold, ranked[0].n_rows).test for fold in folds]
        rows = np.concatenate([test[self.held_out.places(workload.y, test)] for test in tests])
        judge = Judge(workload, self.metric, rows, refitted, rule, of_winner)
        values = [np.array([response.values for response in found[index]]) for index in usable]
        with warnings.catch_warnings(action="ignore"):  # the search has given the scorer's warnings
            counts = select(values, judge, n_picks, end_by)
        picks = [Pick(ranked[i], int(n)) for i, n in zip(usable, counts, strict=True) if n]
        return Choice(picks, rule)

    def _responses(
        self, candidate: Candidate, folds: list[int], methods: list[str], rule: Rule
    ) -> list[Response]:
        """Return what each method gave on all the folds, or nothing if the rule does not suit."""
        parts = [self._by_method(candidate.fits[fold].predictions, rule) for fold in folds]
        if not all(part.keys() >= set(methods) for part in parts):
            return []
        responses = []
        for method in methods:
            values = np.vstack([part[method].values for part in parts])
            values = reorder(values, self.held_out.classes, rule.classes)
            responses.append(replace(parts[0][method], values=values))
        return responses if all(np.isfinite(r.values).all() for r in responses) else []

    def _by_method(self, predictions: Predictions | None, rule: Rule) -> dict[str, Response]:
        """Return one fold's predictions by method, or nothing if its labels follow another rule."""
        if not predictions or rule.method not in (predictions[0].method, "predict"):
            return {}
        by_method = {response.method: response for response in predictions}
        if rule.method not in by_method:
            by_method["predict"] = votes(predictions[0], self.held_out.classes)
        return by_method
