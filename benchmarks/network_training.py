"""What each way of improving a network's training gains, at equal time on one setting."""

from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import runs
from benchmarks.first_settings.trials import LARGE_TABLES, problem
from dmpsorh_tune.search.fitting import Task, run_task
from dmpsorh_tune.search.training.networks import MLP

SECONDS = 0.7
SETTING = {"hidden_layer_sizes": (64, 64, 64), "alpha": 0.01}
RATES = (0.004, 0.015)  # by turns
#: The methods that each variant turns off. All keep the best epoch.
VARIANTS = {
    "none": ["scale_rate", "set_beta_2"],
    "both": [],
    "without the falling rate": ["scale_rate"],
    "without beta_2=0.95": ["set_beta_2"],
}


def run(table: str, variant: str, seed: int, *, pmlb: Path) -> runs.Row:
    workload, known = problem("mlp", "large", table, pmlb, pmlb)
    setting = SETTING | {"learning_rate_init": RATES[seed % len(RATES)], "random_state": seed}
    params = {known.prefix + name: value for name, value in setting.items()}
    task = Task(0, params, 0, finds_steps=True, may_improve=True, max_seconds=SECONDS)
    turned_off = dict.fromkeys(VARIANTS[variant], lambda *_: None)
    with mock.patch.multiple(MLP, GROWS=False, **turned_off):
        return {"loss": -run_task(workload, task).test}


def main() -> None:
    parser = runs.parser("network_training", __doc__, seeds=4, first_seed=0)
    parser.add_argument("--pmlb", type=Path, help="the folder of PMLB's files")
    args = parser.parse_args()
    tables = LARGE_TABLES["mlp"]
    jobs = [
        {"table": table, "variant": variant, "seed": seed}
        for table in tables
        for variant in VARIANTS
        for seed in runs.seeds(args)
    ]
    rows = runs.complete(partial(run, pmlb=args.pmlb), jobs, args)

    def losses(variant: str) -> np.ndarray:
        own = [runs.select(rows, table=table, variant=variant) for table in tables]
        return np.array([np.mean([row["loss"] for row in of_table]) for of_table in own])

    ratios = {variant: losses(variant) / losses("none") for variant in VARIANTS}
    lines = [[v, f"{runs.geometric_mean(r):.3f}", f"{np.median(r):.3f}"] for v, r in ratios.items()]
    runs.print_table(["Improvements", "Loss over none", "Median"], lines)


if __name__ == "__main__":
    main()
