"""The ``cv_results_`` table."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata

from dmpsorh_tune._common import Bools, Floats, Ints, is_number
from dmpsorh_tune.search.candidates import NOT_RUN, Candidate, Fold, Params
from dmpsorh_tune.search.failures import causes, explain_failure
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.metrics import Metrics
from dmpsorh_tune.search.sklearn_private import report_fit_failures, select_best_index
from dmpsorh_tune.tuning.space import distinct

Results = dict[str, Any]


def tabulate(
    candidates: Sequence[Candidate],
    metrics: Metrics,
    n_folds: int,
    ranked_folds: Sequence[int],
    *,
    train: bool,
    racing: bool,
    error_score: float | str,
) -> Results:
    """Return ``RandomizedSearchCV``'s columns, and ``dropped`` if candidates can lack a rank.

    Means are over the `ranked_folds`. A dropped candidate has none.
    """
    results: Results = {}
    for name in ("fit_time", "score_time"):
        times = [[getattr(fit, name) for fit in c.fits.values()] for c in candidates]
        results[f"mean_{name}"] = np.array([np.mean(row) for row in times])
        results[f"std_{name}"] = np.array([np.std(row) for row in times])
    params = [candidate.setting for candidate in candidates]
    for name in dict.fromkeys(name for row in params for name in row):
        results[f"param_{name}"] = _param_column(name, params)
    results["params"] = params

    fill = math.nan if isinstance(error_score, str) else error_score
    never_fitted = np.array([all(fit.error for fit in c.fits.values()) for c in candidates])
    dropped = np.array([candidate.dropped for candidate in candidates])
    for metric in metrics.names:
        for part in ("test", "train") if train else ("test",):
            scores = np.array([c.scores(metric, n_folds, part, fill) for c in candidates])
            key = f"{part}_{metric}"
            results |= {f"split{fold}_{key}": scores[:, fold] for fold in range(n_folds)}
            with np.errstate(invalid="ignore", over="ignore"):
                ranked = np.where(dropped[:, None], NOT_RUN, scores[:, sorted(ranked_folds)])
                results |= {f"mean_{key}": ranked.mean(axis=1), f"std_{key}": ranked.std(axis=1)}
            if part == "test":
                results[f"rank_{key}"] = _ranks(results[f"mean_{key}"], never_fitted)
    if racing or dropped.any():
        results["dropped"] = dropped
    return results


def resources(candidates: Sequence[Candidate], folds: Sequence[Fold]) -> Results:
    """Return the columns ``n_rows`` and ``n_folds``: what each candidate was fitted on."""
    n_rows = [c.n_rows or max(len(folds[fold].train) for fold in c.fits) for c in candidates]
    return {"n_rows": np.array(n_rows), "n_folds": np.array([len(c.fits) for c in candidates])}


def set_params(results: Results, row: int, params: Params) -> None:
    """Change some parameters of one row."""
    results["params"][row].update(params)
    for name in params:
        results[f"param_{name}"] = _param_column(name, results["params"])


def best_index(results: Results, refit: Any, metric: str) -> int:
    """Return the best row. A callable `refit` is not shown the dropped ones."""
    if "dropped" not in results:
        return select_best_index(refit, metric, results)
    rows = np.flatnonzero(~results["dropped"])
    shown = {
        name: [column[row] for row in rows] if isinstance(column, list) else column[rows]
        for name, column in results.items()
    }
    return int(rows[select_best_index(refit, metric, shown)])


def report_failures(
    candidates: Sequence[Candidate], results: Results, metric: str, workload: Workload
) -> None:
    """Warn once of what failed, and raise if no candidate has a score."""
    fits = [fit for candidate in candidates for fit in candidate.fits.values()]
    errors = causes(fits)
    means = results[f"mean_test_{metric}"][[not c.dropped for c in candidates]]
    if errors.total() == len(fits) and (all(f.error for f in fits) or np.isnan(means).all()):
        raise ValueError(
            f"All the {len(fits)} fits failed. "
            f"{explain_failure(errors.most_common(1)[0][0], workload.X)}\n"
            "Set error_score='raise' to see the traceback."
        )
    report_fit_failures([fit.error for fit in fits], workload.error_score)
    if np.isnan(means).all():
        raise ValueError(
            f"None of the {len(candidates)} candidates has a score: for each, at least one fold "
            "failed or was scored NaN. The warnings above and cv_results_ show which. "
            "Set error_score='raise' to see the first failure."
        )
    if count := np.count_nonzero(~np.isfinite(means)):
        message = f"One or more of the test scores are non-finite: {count} of {len(means)}."
        warnings.warn(message, UserWarning, stacklevel=2)


def _param_column(name: str, params: Sequence[dict[str, Any]]) -> Any:
    """Return one parameter's values as an array, masked where a candidate does not have it."""
    values = {row: setting[name] for row, setting in enumerate(params) if name in setting}
    given = list(values.values())
    numeric = all(map(is_number, given)) or all(isinstance(v, bool | np.bool_) for v in given)
    # A column of floats would not tell 1 from 1.0.
    dtype = np.array(given).dtype if numeric and len(set(given)) == len(distinct(given)) else object
    column = np.ma.MaskedArray(np.zeros(len(params), dtype=dtype), mask=True)
    for row, value in values.items():
        column[row] = value
    return column


def _ranks(means: Floats, never_fitted: Bools) -> Ints:
    """Rank by mean. NaN comes last, as does a numeric ``error_score`` with no model behind it."""
    sound = ~(np.isnan(means) | never_fitted)
    ranks = np.full(len(means), np.count_nonzero(sound) + 1, dtype=np.int32)
    ranks[sound] = rankdata(-means[sound], method="min")
    return ranks
