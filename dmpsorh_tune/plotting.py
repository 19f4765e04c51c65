"""Drawing how searches converged."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dmpsorh_tune._common import Floats
from dmpsorh_tune._pickles import public

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
def plot_convergence(runs: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the best value so far against the number of trials.

    Needs matplotlib, which the ``plot`` extra installs.

    Parameters
    ----------
    runs : search, study, or a list or dict of them
        Fitted scikit-learn searches of any class, and single-objective Optuna studies with any
        sampler. The keys of a dict are the labels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(runs, Mapping):
        labelled = list(runs.items())
    else:
        listed = runs if isinstance(runs, Sequence) and not isinstance(runs, str) else [runs]
        labelled = [(type(getattr(run, "sampler", run)).__name__, run) for run in listed]
    if not labelled:
        raise ValueError("There is nothing to draw. Give at least one search or study.")
    curves = [_best_so_far(run) for _, run in labelled]
    try:
        from matplotlib import pyplot, ticker
    except ImportError as error:
        raise ImportError("plot_convergence needs matplotlib: pip install matplotlib") from error
    ax = ax or pyplot.subplots()[1]
    for (label, _), curve in zip(labelled, curves, strict=True):
        ax.step(np.arange(1, len(curve) + 1), curve, where="post", label=str(label))
    ax.set(xlabel="Trials", ylabel="Best value so far")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.legend()
    return ax


def _best_so_far(run: Any) -> Floats:
    if hasattr(run, "cv_results_"):
        values, maximize = _search_scores(run), True
    elif hasattr(run, "directions"):
        values, maximize = _study_values(run), run.direction.name == "MAXIMIZE"
    else:
        raise TypeError(
            f"plot_convergence draws fitted searches and Optuna studies, got {type(run).__name__}. "
            "If it is a search, call fit first."
        )
    finite = np.where(np.isfinite(values), values, np.nan)
    return (np.fmax if maximize else np.fmin).accumulate(finite)


def _search_scores(search: Any) -> Floats:
    """Return the means of the metric that ``refit`` names, or else of the first."""
    columns = [name for name in search.cv_results_ if name.startswith("mean_test_")]
    named = f"mean_test_{search.refit}"
    return np.asarray(search.cv_results_[named if named in columns else columns[0]], dtype=float)


def _study_values(study: Any) -> Floats:
    """Return each finished trial's value, with NaN unless it is complete and feasible."""
    if len(study.directions) > 1:
        raise ValueError(
            "A study with several objectives has no single best value. "
            "Draw it with optuna.visualization.plot_hypervolume_history."
        )
    values = []
    for trial in study.get_trials(deepcopy=False):
        if trial.state.is_finished():
            feasible = all(value <= 0 for value in getattr(trial, "constraints", {}).values())
            values.append(trial.value if feasible and trial.state.name == "COMPLETE" else np.nan)
    return np.array(values, dtype=float)
