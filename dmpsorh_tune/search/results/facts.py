"""What a summary needs and ``cv_results_`` does not hold, in the plain types of a pickle."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Candidate, Fit
from dmpsorh_tune.search.engine import Allocator, FinalModels, gain_over, last_line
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
    steps = given[0].steps if given else None
    barred = [
        reason
        for n, reason in allocator.board.barred.items()
        if not (leader and n == leader.number)
    ]
    metric = allocator.log.metrics.named
    found = gain_over(winner, given[0], metric, len(finished)) if winner and given else None
    facts = {
        "n_fits": len(fits),
        "failures": dict(Counter(_causes(fits)).most_common()),
        "as_given": rows.get(given[0].number) if given else None,
        "as_given_was_cut": bool(steps and steps.was_cut and not given[0].seconds),
        "gain": found._asdict() if found else None,
        "as_given_found_steps": bool(given and given[0].finds_steps),
        "set_by_search": sorted({f.resource.parameter for f in plan.families} - {""}),
        "barred": dict(Counter(barred)),
        "families": [candidate.family for candidate in finished],
        "closed_ends": _closed_ends(allocator, winner) if winner else [],
    }
    if len(plan.families) > 1 or any(family.choice for family in plan.families):
        facts["models"] = [_model(allocator, family, finished) for family in plan.families]
    return facts


def final_facts(final: FinalModels, winner: Candidate) -> Facts:
    """Return the facts of the final models."""
    own_time = final.refit.predict_time or winner.predict_time
    total = sum(member.weight for member in final.members)
    weights: Counter[int] = Counter()
    for member in final.members:
        weights[member.family] += member.weight / total  # type: ignore[assignment]
    predict_time = sum(member.predict_time for member in final.members) or own_time
    return {
        "refit_rows": final.n_rows,
        "is_improved": winner.seconds is not None,
        "predict_time": predict_time,
        "slowdown": predict_time / own_time,
        "weights": dict(weights),
        "is_draft": bool(final.members) and final.members[0].model is not final.refit.model,
    }


def _causes(fits: Sequence[Fit]) -> Iterator[str]:
    return (last_line(f.error or f.scoring_error or "scoring failed") for f in fits if f.raised)


def _model(allocator: Allocator, family: Family, finished: Sequence[Candidate]) -> Facts:
    own = [candidate for candidate in finished if candidate.family == family.index]
    fits = [fit for candidate in own for fit in candidate.fits.values()]
    problem = None
    if not fits:
        is_timed = allocator.budget.is_timed or allocator.budget.timeout < float("inf")
        problem = "there was no time for it" if is_timed else "n_iter left no candidate for it"
    elif all(fit.raised for fit in fits):
        problem = f"every fit failed, with {Counter(_causes(fits)).most_common(1)[0][0]}"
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
