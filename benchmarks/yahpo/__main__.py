"""Compare samplers, and the parts of this one, on 14 YAHPO Gym tasks."""

import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.samplers import SAMPLERS, make_study
from benchmarks.yahpo.report import draw, print_report
from benchmarks.yahpo.tasks import TASKS, Surrogate

DEFAULT_SAMPLERS = ["guided", "model-only", "direct", "published", "random", "tpe"]


def run(task: str, sampler: str, seed: int, trials: int, batch: int, *, data: Path) -> runs.Row:
    """Return each (trial, loss) that beat all before it. `batch` trials are always in flight."""
    objective, study, losses = Surrogate(task, data), make_study(sampler, seed, trials), []
    start = time.process_time()
    for number in range(trials):
        if number >= batch:
            study.tell(number - batch, losses[number - batch])
        losses.append(objective(study.ask()))
    seconds = round(time.process_time() - start, 3)
    records = np.flatnonzero(np.diff(np.minimum.accumulate(losses), prepend=np.inf)).tolist()
    return {"records": [(n, round(losses[n], 6)) for n in records], "seconds": seconds}


if __name__ == "__main__":
    parser = runs.yahpo_parser("yahpo", __doc__)
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=DEFAULT_SAMPLERS)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--batches", nargs="+", type=int, default=[1], help="trials in flight")
    parser.add_argument("--plot", type=Path, help="where to draw regret against trials")
    args = parser.parse_args()
    if args.seeds and not (args.data and (args.data / "lcbench").is_dir()):
        parser.error("give a clone of yahpo_data with --data, or --seeds 0 for the stored runs")
    jobs = [
        {"task": task, "sampler": sampler, "seed": seed, "trials": args.trials, "batch": batch}
        for seed in runs.seeds(args)
        for batch in args.batches
        for sampler in args.samplers
        for task in TASKS
    ]
    rows = runs.complete(partial(run, data=args.data), jobs, args)
    print_report(rows)
    if args.plot:
        draw(runs.select(rows, trials=args.trials, batch=1), args.plot)
