"""Conditional spaces, and spaces of 30 to 50 parameters, beside TPE and GPSampler.

The objectives are formulas with a known minimum of 0. Each seed moves the optimum.
"""

import math
import time
from functools import partial

import numpy as np
from optuna import Trial

from benchmarks import runs
from benchmarks.samplers import make_study

SAMPLERS = ("guided", "tpe", "gp", "random")
BUDGETS = (25, 50, 100)


def _miss(trial: Trial, name: str, rng: np.random.Generator) -> float:
    """Return how far a parameter is from its best value, which `rng` draws."""
    return trial.suggest_float(name, 0, 1) - rng.uniform(0.05, 0.95)


def network(trial: Trial, seed: int) -> float:
    """One to four layers with a width and a dropout each, and three optimisers with their own."""
    draw = lambda *key: np.random.default_rng([seed, *key])  # noqa: E731
    n_layers = trial.suggest_int("n_layers", 1, 4)
    loss = 0.05 * abs(n_layers - draw(0).integers(2, 5))
    for layer in range(n_layers):
        width = math.log2(trial.suggest_int(f"width_{layer}", 8, 512, log=True))
        loss += 0.5 * ((width - draw(1, layer).integers(4, 9)) / 6) ** 2 / n_layers
        loss += 0.5 * _miss(trial, f"dropout_{layer}", draw(2, layer)) ** 2 / n_layers
    optimiser = ["sgd", "adam", "rmsprop"].index(
        trial.suggest_categorical("optimiser", ["sgd", "adam", "rmsprop"])
    )
    rate = _miss(trial, "rate", draw(3, optimiser))
    own = sum(_miss(trial, f"own_{optimiser}_{i}", draw(4, optimiser, i)) ** 2 for i in range(2))
    return loss + math.tanh(3 * rate**2) + 0.3 * own + 0.03 * draw(5).permutation(3)[optimiser]


def models(trial: Trial, seed: int) -> float:
    """A choice among five models with two to six parameters each, after a shared step."""
    shared = _miss(trial, "shared", np.random.default_rng(seed)) ** 2
    model = "abcde".index(trial.suggest_categorical("model", list("abcde")))
    rng = np.random.default_rng([seed, 1, model])
    own = sum(_miss(trial, f"{model}_{i}", rng) ** 2 / (1 + i) for i in range(2 + model))
    return 0.3 * shared + own + 0.04 * np.random.default_rng([seed, 2]).permutation(5)[model]


def wide(trial: Trial, seed: int, n: int, decay: float) -> float:
    """`n` parameters, a fifth of them choices. Each matters `decay` times as much as another."""
    rng, loss, last = np.random.default_rng(seed), 0.0, 0.0
    for index, weight in enumerate(decay ** rng.permutation(n)):
        if index % 5 == 4:
            choice = trial.suggest_categorical(f"x{index}", ["a", "b", "c"])
            loss += 0.1 * weight * (choice != "abc"[rng.integers(3)])
        else:
            miss = _miss(trial, f"x{index}", rng)
            loss += weight * (1 - math.exp(-4 * (miss + 0.3 * last) ** 2))
            last = miss
    return loss


TASKS = {
    "network": network,
    "models": models,
    "30 parameters, a few matter": partial(wide, n=30, decay=0.7),
    "50 parameters, a few matter": partial(wide, n=50, decay=0.7),
    "40 parameters, all matter": partial(wide, n=40, decay=0.97),
}


def run(task: str, sampler: str, seed: int) -> runs.Row:
    """Return the best loss within each budget."""
    study, start = make_study(sampler, seed, BUDGETS[-1]), time.process_time()
    study.optimize(partial(TASKS[task], seed=seed), BUDGETS[-1])
    best = np.minimum.accumulate([trial.value for trial in study.trials])
    seconds = round(time.process_time() - start, 2)
    return {"best": [round(best[n - 1], 6) for n in BUDGETS], "seconds": seconds}


def print_report(rows: list[runs.Row]) -> None:
    """Print each sampler's mean best loss over TPE's on the same seeds."""
    lines = []
    for task in TASKS:
        tpe = {row["seed"]: row["best"] for row in runs.select(rows, task=task, sampler="tpe")}
        line = [task]
        for sampler in ("guided", "gp", "random"):
            own = [r for r in runs.select(rows, task=task, sampler=sampler) if r["seed"] in tpe]
            sums = np.sum([(row["best"], tpe[row["seed"]]) for row in own], axis=0)
            line.append(" / ".join(f"{x:.2f}" for x in sums[0] / sums[1]) if own else "not run")
        lines.append(line)
    runs.print_table(["Task", "guided", "gp", "random"], lines)


if __name__ == "__main__":
    parser = runs.parser("spaces", __doc__, seeds=10)
    parser.add_argument(
        "--gp-seeds", type=int, default=0, help="GPSampler is slow, and needs torch"
    )
    args = parser.parse_args()
    jobs = [
        {"task": task, "sampler": sampler, "seed": seed}
        for seed in runs.seeds(args)
        for sampler in SAMPLERS
        for task in TASKS
        if sampler != "gp" or seed < args.first_seed + args.gp_seeds
    ]
    print_report(runs.complete(run, jobs, args))
