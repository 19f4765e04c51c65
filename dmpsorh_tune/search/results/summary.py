"""A few lines that answer what people ask after a search."""

import html
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune.search.metrics import effective_scoring
from dmpsorh_tune.search.results.facts import Facts
from dmpsorh_tune.search.results.insight import late_gain, what_mattered
from dmpsorh_tune.search.several import MODEL, is_list, prefixed
from dmpsorh_tune.tuning.space import Categorical, Integer, Real, axis_of

_EDGE = 0.03  # of a range
_MAX_TEXT = 300  # of one value or one error
_BARRED = {
    "predict_time_limit": "too slow to predict",
    "time_budget": "too slow to refit in time, after any check",
    "refit": "whose refit failed",
    "check": "whose lead the check did not confirm",
    "slow": "far slower to predict",  # in a pickle of 0.4.0
}
_REASONS = {
    "n_iter": "n_iter was reached",
    "exhausted": "every setting had been tried",
    "timeout": "timeout was reached",
    "patience": "patience ran out",
    "time_budget": "time_budget was spent",
    "finished": "nothing useful fitted into the time that was left",
    "failed": "every candidate failed",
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
        # Jupyter would take the text between two dollar signs for a formula.
        return f'<table><tbody class="tex2jax_ignore mathjax_ignore">{cells}</tbody></table>'


def searched_spaces(search: Any) -> list[dict[str, Any]]:
    """Return a search's alternatives by the names in its results, less what it set itself."""
    space, facts = search.search_space_, getattr(search, "_facts", {})
    spaces = space if isinstance(space, list) else [space]
    if is_list(search.estimator):
        spaces = [
            {MODEL: Categorical([index])} | prefixed(entries)
            for index, own in enumerate(spaces)
            for entries in (own if isinstance(own, list) else [own])
        ]
    set_by_search = facts.get("set_by_search", [facts.get("set_by_clock")])  # in old pickles
    return [{n: d for n, d in entries.items() if n not in set_by_search} for entries in spaces]


def summarise(search: Any, metric: str, facts: Facts) -> Summary:
    """Return the summary of a fitted search. One from an earlier release has fewer `facts`."""
    lines = [
        _tried(search, facts),
        *_models(search, metric, facts),
        *_winner(search, metric, facts),
        *_problems(facts),
        *_final(search, facts),
    ]
    width = max(len(line.label) for line in lines) + 2
    return Summary(
        "\n".join(f"{label}:".ljust(width) + " ".join(text.split()) for label, text in lines)
    )


def _short(text: str) -> str:
    return text if len(text) <= _MAX_TEXT else f"{text[: _MAX_TEXT - 3]}..."


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def _value(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else _short(repr(value))


def _tried(search: Any, facts: Facts) -> Line:
    text = _count(len(search.cv_results_["params"]), "candidate")
    if "n_fits" in facts:
        text += f" in {_count(facts['n_fits'], 'fit')}"
    return Line("Tried", f"{text}. It stopped because {_REASONS[search.stop_reason_]}")


def _models(search: Any, metric: str, facts: Facts) -> Iterator[Line]:
    for index, model in enumerate(facts.get("models", [])):
        means = search.cv_results_[f"mean_test_{metric}"][np.equal(facts["families"], index)]
        text = f"{_count(len(means), 'candidate')} in {model['seconds']:,.1f} s"
        if model["problem"]:
            text += f". It has no score, because {_short(model['problem'])}"
        elif np.isnan(means).all():
            text += ". None is ranked"
        else:
            text += f", best score {np.nanmax(means):.5g}"
            text += f", weight {facts['weights'].get(index, 0):.2f}" if facts.get("weights") else ""
        yield Line(model["name"], text)


def _winner(search: Any, metric: str, facts: Facts) -> Iterator[Line]:
    results = search.cv_results_
    means = results[f"mean_test_{metric}"]
    if np.isnan(means).all():
        return
    row = getattr(search, "best_index_", int(np.argmin(results[f"rank_test_{metric}"])))
    scores = [results[f"split{k}_test_{metric}"][row] for k in range(search.n_splits_)]
    name = scoring if isinstance(scoring := effective_scoring(search), str) else metric
    folds = f"{np.isfinite(scores).sum()} of {_count(search.n_splits_, 'fold')}"
    if "n_rows" in results:
        folds += f", fitted on {_count(results['n_rows'][row], 'row')}"
    yield Line("Best score", f"{means[row]:.5g} ({name}) on {folds}")

    params, given = results["params"][row], facts.get("as_given")
    is_as_given = given == row and not facts["as_given_was_cut"]
    if is_as_given and not facts.get("as_given_found_steps"):
        which = f" ({MODEL} {params[MODEL]})" if is_list(search.estimator) else ""
        why = "" if facts.get("barred") else ". No candidate scored higher"
        yield Line("Winner", f"the model as given{which}{why}")
    else:
        yield Line("Winner", ", ".join(f"{name}={_value(value)}" for name, value in params.items()))
    if given is not None and given != row:
        same_rows = "n_rows" not in results or results["n_rows"][given] == results["n_rows"][row]
        if facts["as_given_was_cut"] or not same_rows:
            yield Line("Untuned", "there was no time to fit the model as given in full")
        else:
            yield Line("Untuned", _against(means[given], facts))
    if check := facts.get("check"):
        yield _check(check)
    elif "check" in facts and given != row and np.isnan(scores).any():
        yield Line("Check", "none, for lack of time or of a score for the untuned model")
    spaces = [space for space in searched_spaces(search) if _lies_in(params, space)]
    yield from _advice(results["params"], means, spaces)
    if not is_as_given and (edges := list(_edges(params, spaces, facts.get("closed_ends", [])))):
        yield Line("At an edge", f"{', '.join(edges)}. A wider range may do better")


def _lies_in(params: Mapping[str, Any], space: Mapping[str, Any]) -> bool:
    """Tell whether a setting has an alternative's names, and the one choice of any that has one."""
    single = {n: d for n, d in space.items() if isinstance(d, Categorical) and len(d.choices) == 1}
    has_choices = all(
        axis_of(d).position(params[n]) is not None for n, d in single.items() if n in params
    )
    return has_choices and space.keys() <= params.keys()


def _against(score: float, facts: Facts) -> str:
    """Return how the model as given did on the folds of the search. One fold shows no gain."""
    if math.isnan(score):
        return "the model as given has no score"
    text = f"{score:.5g}" + (" with its steps found" if facts.get("as_given_found_steps") else "")
    leads = facts.get("leads", [])  # which earlier releases did not keep
    if len(leads) == 1:
        return f"{text} on the same fold. That fold chose the winner, so it shows no gain"
    if not leads:
        return text
    lead, n_ahead = float(np.mean(leads)), sum(lead > 0 for lead in leads)
    return (
        f"{text}. The winner is {abs(lead):.3g} {'better' if lead >= 0 else 'worse'}, and is "
        f"ahead on {n_ahead} of the {len(leads)} folds that chose it"
    )


def _check(check: Facts) -> Line:
    who, outcome = "the winner", "Expect about that score on new rows"
    if not check["held_up"]:
        who, outcome = "the search's best", "So the untuned model is returned"
    return Line(
        "Check",
        f"{who} scores {check['winner']:.5g} and the untuned model {check['untuned']:.5g}, on "
        f"{_count(check['n_folds'], 'fold')} that had no part in the search. {outcome}",
    )


def _advice(settings: list[Any], means: Floats, spaces: list[dict[str, Any]]) -> Iterator[Line]:
    if spaces and (names := what_mattered(settings, means, spaces[0])) is not None:
        yield Line("Mattered", ", ".join(names) or "no parameter stands out from the noise")
    if late := late_gain(means):
        gained, is_rising = late
        text = f"The last third of the candidates gained {f'{gained:.2g}' if gained else 'nothing'}"
        verdict = (
            "may help: the best score was still rising" if is_rising else "is unlikely to help"
        )
        yield Line("More time", f"{verdict}. {text}")


def _edges(params: dict[str, Any], spaces: list[dict[str, Any]], closed: Any) -> Iterator[str]:
    for name, value in params.items():
        ranges = [space[name] for space in spaces if name in space]
        if len(ranges) != 1 or not isinstance(range_ := ranges[0], Real | Integer):
            continue
        axis = axis_of(range_)
        if range_.low < range_.high and (position := axis.position(value)) is not None:
            is_lower = position <= _EDGE or value == axis.value(0.0)
            is_upper = position >= 1 - _EDGE or value == axis.value(1.0)
            end, bound = ("lower", range_.low) if is_lower else ("upper", range_.high)
            if (is_lower or is_upper) and (name, end) not in closed:
                yield f"{name} at its {end} end ({_value(bound)})"


def _problems(facts: Facts) -> Iterator[Line]:
    if gain := facts.get("threshold_gain"):
        yield Line(
            "Threshold",
            f"a tuned decision threshold scores {gain[1]:.3g} on the last fold, and the winner "
            f"{gain[0]:.3g}. To find it, search FixedThresholdClassifier(model), from "
            "sklearn.model_selection",
        )
    if failures := facts.get("failures"):
        cause, count = next(iter(failures.items()))
        total = sum(failures.values())
        how_many = "" if count == total else f"{count} of them "
        yield Line("Failed", f"{_count(total, 'fit')}, {how_many}with {_short(cause)}")
    for reason, count in facts.get("barred", {}).items():
        yield Line("Not ranked", f"{_count(count, 'candidate')}, {_BARRED[reason]}")


def _final(search: Any, facts: Facts) -> Iterator[Line]:
    if "search_seconds" in facts:
        searching, final = facts["search_seconds"], facts.get("final_seconds", 0.0)
        text = f"{searching + final:,.1f} s: {searching:,.1f} s searching"
        last = "the refit and the ensemble" if hasattr(search, "ensemble_") else "the refit"
        yield Line("Time", f"{text}, {final:,.1f} s for {last}" if final else text)
    if facts.get("refit_rows"):
        yield Line("Refit", f"on only {_count(facts['refit_rows'], 'row')}, for lack of time")
    if facts.get("is_improved"):
        text = "against the clock, with a falling learning rate"
        yield Line("Trained", f"{text}. best_params_ is the nearest plain setting")
    if ensemble := getattr(search, "ensemble_", None):
        n_members = len(ensemble.estimators_)
        text = f"{n_members} members" if n_members > 1 else "1 member: the winner alone"
        yield Line("Ensemble", text)
    if "predict_time" in facts:
        text = f"a large batch in about {facts['predict_time']:.2g} seconds a row"
        if "latency" in facts:
            text += f", and a single row in {facts['latency']:.2g} seconds"
        yield Line("Predicts", text)
