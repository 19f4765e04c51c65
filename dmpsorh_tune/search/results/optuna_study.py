"""A finished search as an Optuna study."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import TrialState

from dmpsorh_tune._common import is_integer, is_number
from dmpsorh_tune.search.results.table import Results
from dmpsorh_tune.tuning.space import Categorical, Integer, Real, axis_of, distinct


def build_study(
    results: Results,
    spaces: Sequence[Mapping[str, Any]],
    metric: str,
    n_folds: int,
    **options: Any,
) -> optuna.Study:
    """Return a study with one trial per row of `results`. `options` go to ``create_study``.

    Only what the `spaces` name counts as a parameter.
    """
    rows = [_showable(row, spaces) for row in results["params"]]
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        entries = [space[name] for space in spaces if name in space]
        columns[name] = _column(entries, [row[name] for row in rows if name in row])
    study = optuna.create_study(direction="maximize", **options)
    clock = datetime.datetime.now()
    for index, row in enumerate(rows):
        folds = [results[f"split{fold}_test_{metric}"][index] for fold in range(n_folds)]
        reported = {fold: float(score) for fold, score in enumerate(folds) if not math.isnan(score)}
        mean = float(results[f"mean_test_{metric}"][index])
        state = TrialState.FAIL if math.isnan(mean) else TrialState.COMPLETE
        if "dropped" in results and results["dropped"][index]:
            state = TrialState.PRUNED
        trial = optuna.trial.create_trial(
            state=state,
            value=mean if state is TrialState.COMPLETE else None,
            params={name: next(columns[name][1]) for name in row},
            distributions={name: columns[name][0] for name in row},
            intermediate_values=reported,
            user_attrs={k: float(v[index]) for k, v in results.items() if k.startswith("mean_")}
            | {k: _label(v) for k, v in results["params"][index].items() if k not in row},
        )
        # Only durations are known, so the trials are laid end to end.
        seconds = results["mean_fit_time"][index] + results["mean_score_time"][index]
        trial.datetime_start = clock
        trial.datetime_complete = clock = clock + datetime.timedelta(0, seconds * len(reported))
        study.add_trial(trial)
    return study


def _showable(params: Mapping[str, Any], spaces: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the searched parameters of one candidate, less any value that its range cannot hold.

    The untuned model may have such a value, as ``max_depth=None``. Keeping it would turn the whole
    range into a list of choices.
    """
    return {
        name: value
        for name, value in params.items()
        for space in spaces
        if name in space and (is_number(value) or not isinstance(space[name], Real | Integer))
    }


def _column(entries: list[Any], values: list[Any]) -> tuple[BaseDistribution, Any]:
    """Return one distribution that covers a parameter in every alternative, and its values."""
    choices = [c for entry in entries if isinstance(entry, Categorical) for c in entry.choices]
    all_choices = all(isinstance(entry, Categorical) for entry in entries)
    if not all_choices and all(is_number(v) and math.isfinite(v) for v in values):
        distribution = _range(entries, values)
        kind = int if isinstance(distribution, IntDistribution) else float
        return distribution, map(kind, values)
    options = distinct([*choices, *values])
    labels = [_label(option) for option in options]
    if len(set(labels)) < len(labels):  # to Optuna, 1 and 1.0 are one choice
        labels = [f"{index}: {option!r}" for index, option in enumerate(options)]
    found = [
        next(i for i, option in enumerate(options) if len(distinct([option, value])) == 1)
        for value in values
    ]
    return CategoricalDistribution(labels), (labels[index] for index in found)


def _label(value: Any) -> Any:
    """Return a value in a type that Optuna's storages keep."""
    if is_number(value):
        return int(value) if is_integer(value) else float(value)
    return value if value is None or isinstance(value, bool | str) else repr(value)


def _range(entries: list[Any], values: list[Any]) -> BaseDistribution:
    """Return a range that covers both a parameter's `entries` in the spaces and its `values`."""
    ranges = [entry for entry in entries if isinstance(entry, Real | Integer)]
    ends = [*values, *(end for entry in ranges for end in (entry.low, entry.high))]
    low, high = min(ends), max(ends)
    if ranges:
        log = low > 0 and all(entry.log for entry in ranges)
    else:  # a distribution is shown on the scale on which its median is nearer the middle
        middle = entries[0].median() if hasattr(entries[0], "median") else high
        log = low > 0 and middle < (math.sqrt(low * high) + (low + high) / 2) / 2
    step = ranges[0].step if len(entries) == len(ranges) == 1 and not log else None
    if step is not None:
        high = axis_of(ranges[0]).value(1.0)
    if all(map(is_integer, values)) and all(isinstance(entry, Integer) for entry in ranges):
        return IntDistribution(int(low), int(high), log=bool(log), step=int(step or 1))
    return FloatDistribution(float(low), float(high), log=bool(log), step=step)
