"""Time and memory per proposal as a study grows, beside TPE."""

import time
import tracemalloc

import numpy as np
import optuna

from benchmarks import runs
from benchmarks.samplers import make_study

SAMPLERS = ("guided", "direct", "tpe")
N_TRIALS = (100, 500, 1000, 5000)
N_PARAMETERS = (5, 20, 100)
N_TIMED = 20


def _objective(trial: optuna.Trial, n_parameters: int) -> float:
    """A bowl in which every fifth parameter is a choice, and every fifth an integer."""
    loss = 0.0
    for index in range(n_parameters):
        if index % 5 == 4:
            loss += trial.suggest_categorical(f"x{index}", ["a", "b", "c"]) != "b"
        elif index % 5 == 3:
            loss += (trial.suggest_int(f"x{index}", 0, 100) / 100 - 0.3) ** 2
        else:
            loss += (trial.suggest_float(f"x{index}", 0, 1) - 0.3) ** 2
    return loss


def run(trials: int, parameters: int, seed: int) -> runs.Row:
    """Give each sampler the same random history, and time the trials that follow it."""

    def advance(study: optuna.Study, n: int) -> None:
        study.optimize(lambda trial: _objective(trial, parameters), n)

    history, result = make_study("random", seed, trials), {}
    advance(history, trials)
    for sampler in SAMPLERS:
        study = make_study(sampler, seed, 2 * trials)
        study.add_trials(history.get_trials(deepcopy=False))
        tracemalloc.start()
        advance(study, 1)  # this one reads the whole history
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = time.process_time()
        advance(study, N_TIMED)
        milliseconds = 1000 * (time.process_time() - start) / N_TIMED
        result[sampler] = {"ms": round(milliseconds, 2), "MB": round(peak / 1e6, 2)}
    return result


def print_report(rows: list[runs.Row]) -> None:
    """Print the medians over seeds."""
    for unit in ("ms", "MB"):
        lines = []
        for parameters in N_PARAMETERS:
            for trials in N_TRIALS:
                if found := runs.select(rows, parameters=parameters, trials=trials):
                    values = [np.median([row[s][unit] for row in found]) for s in SAMPLERS]
                    cells = [f"{value:.1f} ({value / values[-1]:.2f})" for value in values]
                    lines.append([parameters, trials, *cells])
        runs.print_table(["Parameters", "Trials", *(f"{s}, {unit}" for s in SAMPLERS)], lines)


if __name__ == "__main__":
    args = runs.parser("scaling", __doc__, seeds=1).parse_args()
    jobs = [
        {"trials": trials, "parameters": parameters, "seed": seed}
        for seed in runs.seeds(args)
        for parameters in N_PARAMETERS
        for trials in N_TRIALS
    ]
    print_report(runs.complete(run, jobs, args))
