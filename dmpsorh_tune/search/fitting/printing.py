"""The line for each fit that ``verbose=2`` and above print, in scikit-learn's layout."""

from joblib.logger import short_format_time

from dmpsorh_tune.search.candidates import Fit, Scores
from dmpsorh_tune.search.fitting.workload import Task, Workload

_WIDTH = 80
_NUMBERED_FROM = 10  # the verbosity from which scikit-learn prints starts and numbers too


def print_start(workload: Workload, task: Task) -> None:
    """Say that a fold's fit begins."""
    if workload.verbose >= _NUMBERED_FROM:
        print(f"{_label(workload, task)} START {_setting(task)}".ljust(_WIDTH, "."))


def print_end(workload: Workload, task: Task, fit: Fit) -> None:
    """Say how a fold's fit ended."""
    if workload.verbose < 2:
        return
    text = f"{_setting(task)};" if task.params else ""
    if workload.verbose > 2:
        text += _scores(workload, fit)
    text += f" total time={short_format_time(fit.fit_time + fit.score_time)}"
    print(f"{_label(workload, task)} END ".ljust(_WIDTH - len(text), ".") + text)


def _label(workload: Workload, task: Task) -> str:
    fold = f" {(task.fold or 0) + 1}/{len(workload.folds)}" if workload.verbose > 2 else ""
    candidate = f"; {task.number + 1}" if workload.verbose >= _NUMBERED_FROM else ""
    return f"[CV{fold}{candidate}]"


def _setting(task: Task) -> str:
    return ", ".join(f"{name}={task.params[name]}" for name in sorted(task.params))


def _scores(workload: Workload, fit: Fit) -> str:
    def shown(scores: Scores, metric: str = "") -> str:
        value = scores.get(metric) if isinstance(scores, dict) else scores
        return f"{workload.error_score if value is None else value:.3f}"

    def pair(metric: str = "") -> str:
        train = f"train={shown(fit.train, metric)}, " if workload.return_train_score else ""
        return f"({train}test={shown(fit.test, metric)})"

    if isinstance(fit.test, dict):
        return "".join(f" {metric}: {pair(metric)}" for metric in sorted(fit.test))
    return f", score={pair() if workload.return_train_score else shown(fit.test)}"
