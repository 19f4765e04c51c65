"""The true regret of the setting that a user takes away, when noise is added to YAHPO's scores."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.samplers import make_study
from benchmarks.yahpo.tasks import TASKS, Surrogate
from dmpsorh_tune import recommend

BUDGETS = (25, 50, 100)
NOISE = 0.15  # its deviation, as a share of the way from the best known loss to the median one
SAMPLERS, PICKS = ("guided", "tpe"), ("recommend", "best_trial")


def run(task: str, sampler: str, seed: int, *, data: Path) -> runs.Row:
    """Return the true loss of each pick after each budget."""
    objective, study = Surrogate(task, data), make_study(sampler, seed, BUDGETS[-1])
    rng, (best, median) = np.random.default_rng([seed, *task.encode()]), TASKS[task]
    truth, result = [], {pick: [] for pick in PICKS}
    while len(truth) < BUDGETS[-1]:
        truth.append(objective(trial := study.ask()))
        study.tell(trial, truth[-1] + rng.normal(0, NOISE * (median - best)))
        if len(truth) in BUDGETS:
            result["recommend"].append(round(truth[recommend(study).number], 6))
            result["best_trial"].append(round(truth[study.best_trial.number], 6))
    return result


if __name__ == "__main__":
    parser = runs.yahpo_parser("noisy", __doc__)
    args = parser.parse_args()
    jobs = [
        {"task": task, "sampler": sampler, "seed": seed}
        for seed in runs.seeds(args)
        for sampler in SAMPLERS
        for task in TASKS
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)

    def regrets(sampler: str, pick: str) -> np.ndarray:
        losses = {t: [r[pick] for r in runs.select(rows, task=t, sampler=sampler)] for t in TASKS}
        return np.array([runs.regret(np.mean(x, axis=0), *TASKS[t]) for t, x in losses.items()])

    usual = regrets("tpe", "best_trial")
    lines = [
        [sampler, pick, *(runs.middles(x, 2) for x in (regrets(sampler, pick) / usual).T)]
        for sampler in SAMPLERS
        for pick in PICKS
    ]
    runs.print_table(["Sampler", "Taken away", *(f"{n} trials" for n in BUDGETS)], lines)
