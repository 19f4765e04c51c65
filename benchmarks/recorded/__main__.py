"""Regret on recorded trainings: at equal trials, and with a pruner at equal checkpoints."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from optuna.pruners import MedianPruner
from optuna.trial import TrialState

from benchmarks import runs
from benchmarks.recorded.tables import CURVES, FINAL_LOSSES, load
from benchmarks.samplers import make_study
from dmpsorh_tune import DMPSORHPruner

TRIALS = (10, 25, 50)
TRAININGS = (5, 10, 20)  # of the mean length
PRUNERS = {"guided": DMPSORHPruner, "tpe": MedianPruner, "gp": MedianPruner}


def run(task: str, sampler: str, seed: int, *, clones: Path) -> runs.Row:
    """Return the regret of the best complete trial within each budget, and the CPU time."""
    table, rng = load(task, clones), np.random.default_rng(seed)
    budgets = [int(n * table.mean_length) for n in (TRAININGS if task in CURVES else TRIALS)]
    study = make_study(sampler, seed, budgets[-1], pruner=PRUNERS[sampler]())
    best = [table.median]  # one more entry for each checkpoint. No result counts as a median one
    start = time.process_time()
    while len(best) <= budgets[-1]:
        trial = study.ask()
        curve = table.curve(trial, rng)
        for step, loss in enumerate(curve[:-1]):
            best.append(best[-1])
            trial.report(loss, step)
            if trial.should_prune():
                study.tell(trial, state=TrialState.PRUNED)
                break
        else:
            if task in CURVES:
                trial.report(curve[-1], len(curve) - 1)
            study.tell(trial, min(curve))
            best.append(min(best[-1], *curve))
    regrets = runs.regret([best[n] for n in budgets], table.best, table.median)
    return {"regrets": regrets.round(5).tolist(), "seconds": round(time.process_time() - start, 3)}


def print_report(rows: list[runs.Row], tasks: list[str], budgets: list[str]) -> None:
    """Print each sampler's regret and CPU time over those of TPE."""

    def means(sampler: str, field: str) -> np.ndarray:
        found = (runs.select(rows, task=task, sampler=sampler) for task in tasks)
        return np.array([np.mean([row[field] for row in own], axis=0) for own in found])

    lines = []
    for sampler in ("guided", "gp"):
        if n_seeds := len(runs.select(rows, task=tasks[-1], sampler=sampler)):
            ratios = means(sampler, "regrets") / means("tpe", "regrets")
            cpu = runs.geometric_mean(means(sampler, "seconds") / means("tpe", "seconds"))
            lines.append([sampler, n_seeds, *(runs.middles(r, 2) for r in ratios.T), f"{cpu:.1f}"])
    runs.print_table(["Sampler", "Seeds", *budgets, "CPU"], lines)


if __name__ == "__main__":
    parser = runs.parser("recorded", __doc__, seeds=20)
    parser.add_argument("--clones", type=Path, help="a folder with the two clones of tables.py")
    parser.add_argument("--samplers", nargs="+", choices=PRUNERS, default=list(PRUNERS))
    parser.add_argument("--gp-seeds", type=int, default=1, help="runs of the slow GPSampler")
    parser.add_argument("--curve-seeds", type=int, default=5, help="runs of the tasks with curves")
    args = parser.parse_args()
    if args.seeds and not args.clones:
        parser.error("give the tables with --clones, or --seeds 0 for the stored runs")
    jobs = [
        {"task": task, "sampler": sampler, "seed": seed}
        for seed in runs.seeds(args)
        for sampler in args.samplers
        for task in FINAL_LOSSES + CURVES
        if task in FINAL_LOSSES or (sampler != "gp" and seed < args.first_seed + args.curve_seeds)
        if sampler != "gp" or seed < args.first_seed + args.gp_seeds
    ]
    rows = runs.complete(partial(run, clones=args.clones), jobs, args)
    print_report(rows, FINAL_LOSSES, [f"{n} trials" for n in TRIALS])
    print_report(rows, CURVES, [f"{n} trainings" for n in TRAININGS])
