"""What a summary needs and ``cv_results_`` does not hold, in the plain types of a pickle."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from dmpsorh_tune.search.any_estimator import configured
from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.engine import Allocator, Check, Refit
from dmpsorh_tune.search.ensemble import FittedEnsemble
from dmpsorh_tune.search.failures import causes
from dmpsorh_tune.search.families import Family
from dmpsorh_tune.search.space import can_be_widened

Facts = dict[str, Any]

# A threshold is advised if it gains more than this share of the score. On few test rows the best
# one is partly luck, so the share must also exceed 2 over the root of their number. Both are
# guesses.
_PLAIN_GAIN = 0.03


def search_facts(
    allocator: Allocator, finished: Sequence[Candidate], winner: Candidate | None
) -> Facts:
    """Return the facts of a search. A candidate is known by its row among the `finished`."""
    families, leader = allocator.setup.families, allocator.board.leader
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
        "barred": dict(Counter(barred)),
        "families": [candidate.family for candidate in finished],
        "closed_ends": _closed_ends(allocator, winner) if winner else [],
        "threshold_gain": _threshold_gain(allocator, finished, winner) if winner else None,
    }
    if len(families) > 1 or any(family.choice for family in families):
        facts["models"] = [_model(allocator, family, finished) for family in families]
    return facts


def check_facts(check: Check | None) -> Facts:
    """Return the mean scores of a check, if there was one."""
    if check is None:
        return {"check": None}
    scores = {"winner": np.mean(check.winner_scores), "untuned": np.mean(check.baseline_scores)}
    found = {name: float(score) for name, score in scores.items()}
    return {"check": found | {"n_folds": len(check.winner_scores), "held_up": check.has_held_up}}


def refit_facts(refit: Refit) -> Facts:
    """Return the facts of the winner's final model."""
    winner, steps = refit.winner, refit.winner.steps
    estimate = winner.predict_time
    if steps and steps.n_kept and not winner.is_timed_network:  # it may have more rounds or trees
        estimate *= refit.params.get(steps.name, steps.n_kept) / steps.n_kept
    return {
        "refit_rows": refit.n_rows,
        "is_improved": winner.is_timed_network,
        "predict_time": refit.fit.predict_time or estimate,
    }


def ensemble_facts(ensemble: FittedEnsemble) -> Facts:
    """Return each family's weight in an ensemble, and its time to predict if that was measured."""
    weights: Counter[int] = Counter()
    for member, weight in zip(ensemble.members, ensemble.estimator.weights_, strict=True):
        weights[member.family] += float(weight)  # type: ignore[assignment]
    measured = ensemble.predict_time
    timing = {"predict_time": measured.per_row, "latency": measured.latency} if measured else {}
    return {"weights": dict(weights), **timing}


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


def _threshold_gain(
    allocator: Allocator, finished: Sequence[Candidate], winner: Candidate
) -> list[float] | None:
    """Return the winner's score on the last fold and the best with a threshold, if far apart."""
    folds = allocator.setup.workload.folds
    own = float(winner.scores(allocator.log.metrics.named, len(folds))[-1])
    tried = [fit.score_with_threshold for c in finished for fit in c.fits.values()]
    best = max((score for score in tried if score is not None), default=own)
    share = max(_PLAIN_GAIN, 2 / max(len(folds[-1].test), 1) ** 0.5)
    return [own, best] if best - own > share * abs(own) else None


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
    alternatives = allocator.setup.alternatives
    if winner.is_as_given or not alternatives.axes:
        return []
    model = configured(alternatives.estimator, winner.params)
    axes = alternatives.axes[winner.alternative]
    return [
        (name, end)
        for name, axis in axes.items()
        for end in ("lower", "upper")
        if not can_be_widened(alternatives.estimator, model, name, axis.declared, end)
    ]
