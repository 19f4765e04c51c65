"""Compare the hypervolume after 100 trials with TPE's and NSGA-II's."""

from operator import itemgetter

import numpy as np

from benchmarks import runs
from benchmarks.objectives.problems import PROBLEMS
from benchmarks.samplers import make_study

SAMPLERS = ("guided", "direct", "tpe", "nsga2")
N_TRIALS = 100


def hypervolume(points: np.ndarray, reference: np.ndarray) -> float:
    """Return the volume that the points dominate, summed in slices along the last axis."""
    points = points[(points < reference).all(axis=1)]
    if len(points) == 0 or len(reference) == 1:
        return float(reference[0] - points.min(initial=reference[0]))
    points = points[points[:, -1].argsort()]
    heights = np.diff(points[:, -1], append=reference[-1])
    return sum(h * hypervolume(points[: i + 1, :-1], reference[:-1]) for i, h in enumerate(heights))


def run(problem: str, sampler: str, seed: int) -> runs.Row:
    """Return the hypervolume, as a share of the box between the origin and the reference."""
    reference = np.array(PROBLEMS[problem].reference)
    study = make_study(sampler, seed, N_TRIALS, directions=["minimize"] * len(reference))
    study.optimize(PROBLEMS[problem].objective, N_TRIALS)
    front = np.array([trial.values for trial in study.best_trials])
    return {"hypervolume": round(hypervolume(front, reference) / reference.prod(), 5)}


if __name__ == "__main__":
    parser = runs.parser("objectives", __doc__, seeds=3)
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=SAMPLERS)
    args = parser.parse_args()
    jobs = [
        {"problem": problem, "sampler": sampler, "seed": seed}
        for seed in runs.seeds(args)
        for sampler in args.samplers
        for problem in PROBLEMS
    ]
    rows, lines = runs.complete(run, jobs, args), []
    for problem in PROBLEMS:
        samples = [runs.select(rows, problem=problem, sampler=sampler) for sampler in SAMPLERS]
        cells = [runs.spread(own, itemgetter("hypervolume"), 3) for own in samples]
        lines.append([problem, *cells])
    runs.print_table(["Problem", *SAMPLERS], lines)
