"""What a summary needs and ``cv_results_`` does not hold, in the plain types of a pickle."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine import Allocator, Check, FinalModels, causes
from dmpsorh_tune.search.families import Family
from dmpsorh_tune.search.space import can_be_widened

Facts = dict[str, Any]


def search_facts(
    allocator: Allocator, finished: Sequence[Candidate], winner: Candidate | None
) -> Facts:
    """Return the facts of a search. A candidate is known by its row among the `finished`."""
    plan, leader = allocator.setup.plan, allocator.board.leader
    fits = [fit for candidate in finished for fit in candidate.fits.values()]
    rows = {candidate.number: row for row, candidate in enumerate(finished)}
    given = [c for c in finished if c.is_as_given]
    # Of several models as given, the one to beat is the best.
    given = [c for c in allocator.board.ranked() if c.is_as_given][:1] or given[-1:]
    barred = [why for n, why in allocator.board.barred.items() if not leader or n != leader.number]
    facts = {
        "n_fits": len(fits),
        "failures": dict(causes(fits).most_common()),
        **(_as_given(allocator, given[0], winner) if given else {}),
        "as_given": rows.get(given[0].number) if given else None,
        "set_by_search": sorted({f.resource.parameter for f in plan.families} - {""}),
        "barred": dict(Counter(barred)),
        "families": [candidate.family for candidate in finished],
        "closed_ends": _closed_ends(allocator, winner) if winner else [],
    }
    if len(plan.families) > 1 or any(family.choice for family in plan.families):
        facts["models"] = [_model(allocator, family, finished) for family in plan.families]
    return facts


def check_facts(check: Check | None) -> Facts:
    """Return the mean scores of a check, if there was one."""
    if check is None:
        return {"check": None}
    scores = {"winner": np.mean(check.winner_scores), "untuned": np.mean(check.baseline_scores)}
    found = {name: float(score) for name, score in scores.items()}
    return {"check": found | {"n_folds": len(check.winner_scores), "held_up": check.has_held_up}}


def final_facts(final: FinalModels, winner: Candidate) -> Facts:
    """Return the facts of the final models."""
    facts = {"refit_rows": final.n_rows, "is_improved": winner.is_timed_network}
    # A refit with more rounds or trees takes longer to predict than the model of a fold.
    steps = winner.steps
    growth = final.params[steps.name] / steps.n_kept if steps and steps.n_kept else 1
    estimate = winner.predict_time * (1 if winner.is_timed_network else growth)
    if final.ensemble is None:
        return facts | {"predict_time": final.refit.predict_time or estimate}
    members, measured = final.ensemble.members, final.ensemble.predict_time
    total = sum(member.weight for member in members)
    weights = {
        family: sum(member.weight for member in members if member.family == family) / total
        for family in {member.family for member in members}
    }
    timing = {"predict_time": measured.per_row, "latency": measured.latency} if measured else {}
    return facts | {"weights": weights} | timing


def _as_given(allocator: Allocator, given: Candidate, winner: Candidate | None) -> Facts:
    """Return how the model as given was fitted, and how the winner did beside it on each fold."""
    steps, log = given.steps, allocator.log
    facts = {
        "as_given_was_cut": bool(steps and steps.was_cut and not given.is_timed_network),
        "as_given_found_steps": given.finds_steps,
    }
    if winner is None:
        return facts
    own, theirs = (c.scores(log.metrics.named, log.n_folds) for c in (winner, given))
    leads = (own - theirs)[np.isfinite(own - theirs)]
    return facts | {"leads": leads.tolist()}


def _model(allocator: Allocator, family: Family, finished: Sequence[Candidate]) -> Facts:
    own = [candidate for candidate in finished if candidate.family == family.index]
    fits = [fit for candidate in own for fit in candidate.fits.values()]
    problem = None
    if not fits:
        is_timed = allocator.budget.is_timed or allocator.budget.timeout < float("inf")
        problem = "there was no time for it" if is_timed else "n_iter left no candidate for it"
    elif all(fit.raised for fit in fits):
        problem = f"every fit failed, with {causes(fits).most_common(1)[0][0]}"
    return {
        "name": f"Model {family.index} ({family.name})",
        "seconds": sum(fit.fit_time + fit.score_time for fit in fits),
        "problem": problem,
    }


def _closed_ends(allocator: Allocator, winner: Candidate) -> list[tuple[str, str]]:
    """Return the ends of the winner's ranges beyond which its model takes no value."""
    plan = allocator.setup.plan
    if winner.is_as_given or not plan.alternatives.axes:
        return []
    model = configured(plan.alternatives.estimator, winner.params)
    axes = plan.alternatives.axes[winner.alternative]
    return [
        (name, end)
        for name, axis in axes.items()
        for end in ("lower", "upper")
        if not can_be_widened(plan.alternatives.estimator, model, name, axis.declared, end)
    ]
