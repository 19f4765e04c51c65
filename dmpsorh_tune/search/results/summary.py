"""A few lines that answer what people ask after a search."""

import html
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from dmpsorh_tune.search.candidates import Candidate
from dmpsorh_tune.search.running import last_line
from dmpsorh_tune.tuning.space import Integer, Real, axis_of

_EDGE = 0.03  # of a range
_MAX_TEXT = 300
_REASONS = {
    "n_iter": "n_iter was reached",
    "exhausted": "every setting had been tried",
    "timeout": "timeout was reached",
    "patience": "patience ran out",
    "time_budget": "time_budget was spent",
    "interrupted": "it was interrupted",
}


class Line(NamedTuple):
    """One line of a summary."""

    label: str
    text: str


class Summary(str):
    """Text, which a notebook shows as a table."""

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> Any:
        return str, (str(self),)

    def _repr_html_(self) -> str:
        rows = (line.partition(":") for line in self.splitlines())
        cells = "".join(
            f'<tr><th style="text-align: left">{html.escape(label)}</th>'
            f'<td style="text-align: left">{html.escape(text.strip())}</td></tr>'
            for label, _, text in rows
        )
        return f"<table>{cells}</table>"


def facts_of(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """Return, in plain types, what a summary needs and ``cv_results_`` does not hold."""
    fits = [fit for candidate in candidates for fit in candidate.fits.values()]
    causes = [last_line(f.error or f.scoring_error or "scoring failed") for f in fits if f.raised]
    given = [row for row, c in enumerate(candidates) if c.is_as_given]
    return {
        "n_fits": len(fits),
        "failures": dict(Counter(causes).most_common()),
        "as_given": given[-1] if given else None,
        "as_given_was_cut": any((r := candidates[row].rounds) and r.was_cut for row in given[-1:]),
    }


def summarise(search: Any, metric: str, facts: dict[str, Any]) -> Summary:
    """Return the summary of a fitted search. One that an earlier release pickled has no `facts`."""
    lines = [_tried(search, facts), *_winner(search, metric, facts), *_rest(search, facts)]
    width = max(len(line.label) for line in lines) + 2
    return Summary("\n".join(f"{label}:".ljust(width) + _short(text) for label, text in lines))


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MAX_TEXT else f"{text[: _MAX_TEXT - 3]}..."


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def _tried(search: Any, facts: dict[str, Any]) -> Line:
    text = _count(len(search.cv_results_["params"]), "candidate")
    if "n_fits" in facts:
        text += f" in {_count(facts['n_fits'], 'fit')}"
    return Line("Tried", f"{text}. It stopped because {_REASONS[search.stop_reason_]}")


def _winner(search: Any, metric: str, facts: dict[str, Any]) -> Iterator[Line]:
    results = search.cv_results_
    means = results[f"mean_test_{metric}"]
    if np.isnan(means).all():
        return
    row = getattr(search, "best_index_", int(np.argmin(results[f"rank_test_{metric}"])))
    table = np.array([results[f"split{k}_test_{metric}"] for k in range(search.n_splits_)]).T
    name = search.scoring if isinstance(search.scoring, str) else metric
    folds = f"{np.isfinite(table[row]).sum()} of {_count(search.n_splits_, 'fold')}"
    if "n_rows" in results:
        folds += f", fitted on {_count(results['n_rows'][row], 'row')}"
    yield Line("Best score", f"{means[row]:.5g} ({name}) on {folds}")
    params, given = results["params"][row], facts.get("as_given")
    if given == row and not facts["as_given_was_cut"]:
        yield Line("Winner", "the model as given. No candidate scored higher")
        return
    yield Line("Winner", ", ".join(f"{name}={_value(value)}" for name, value in params.items()))
    if given is not None and given != row:
        same_rows = "n_rows" not in results or results["n_rows"][given] == results["n_rows"][row]
        if same_rows and not facts["as_given_was_cut"]:
            yield Line("Untuned", _against(table[row], table[given]))
        else:
            yield Line("Untuned", "there was no time to fit the model as given in full")
    if edges := list(_edges(params, search.search_space_, facts.get("set_by_clock"))):
        yield Line("At an edge", f"{', '.join(edges)}. A wider range may do better")


def _value(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else repr(value)


def _against(winner: Any, untuned: Any) -> str:
    shared = np.isfinite(winner) & np.isfinite(untuned)
    if not shared.any():
        return "the model as given has no score"
    gains, n = (winner - untuned)[shared], int(shared.sum())
    direction = "better" if gains.mean() >= 0 else "worse"
    text = f"{untuned[shared].mean():.5g}. The winner is {abs(gains.mean()):.3g} {direction}"
    if n == 1:
        return f"{text}. One fold cannot tell whether that is noise"
    noise = stats.t.ppf(0.975, n - 1) * gains.std(ddof=1) / math.sqrt(n)
    verdict = "more than" if abs(gains.mean()) > noise else "within"
    return f"{text}, which is {verdict} the noise between folds (±{noise:.2g})"


def _edges(params: dict[str, Any], space: Any, set_by_clock: str | None) -> Iterator[str]:
    spaces = space if isinstance(space, list) else [space]
    for name, value in params.items():
        ranges = [s[name] for s in spaces if s.keys() <= params.keys() and name in s]
        if len(ranges) != 1 or not isinstance(range_ := ranges[0], Real | Integer):
            continue
        axis, was_searched = axis_of(range_), range_.low < range_.high and name != set_by_clock
        if was_searched and (position := axis.position(value)) is not None:
            if position <= _EDGE or value == axis.value(0.0):
                yield f"{name} at its lower end ({_value(range_.low)})"
            elif position >= 1 - _EDGE or value == axis.value(1.0):
                yield f"{name} at its upper end ({_value(range_.high)})"


def _rest(search: Any, facts: dict[str, Any]) -> Iterator[Line]:
    if failures := facts.get("failures"):
        cause, count = next(iter(failures.items()))
        total = sum(failures.values())
        how_many = "" if count == total else f"{count} of them "
        yield Line("Failed", f"{_count(total, 'fit')}, {how_many}with {cause}")
    if "search_seconds" in facts:
        searching, final = facts["search_seconds"], facts.get("final_seconds", 0.0)
        text = f"{searching + final:,.1f} s: {searching:,.1f} s searching"
        last = "the refit and the ensemble" if hasattr(search, "ensemble_") else "the refit"
        yield Line("Time", f"{text}, {final:,.1f} s for {last}" if final else text)
    if facts.get("refit_rows"):
        yield Line("Refit", f"on only {_count(facts['refit_rows'], 'row')}, for lack of time")
    if ensemble := getattr(search, "ensemble_", None):
        n_members = len(ensemble.estimators_)
        text = "1 member: the winner alone"
        if n_members > 1:
            slower = facts.get("slowdown", n_members)
            text = (
                f"{n_members} members. It predicts about {slower:.1f} times slower than the winner"
            )
        yield Line("Ensemble", text)
