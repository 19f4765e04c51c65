"""Compare tuners on live cross-validation."""

from functools import partial
from pathlib import Path

from benchmarks import runs
from benchmarks.live.report import print_report
from benchmarks.live.tasks import BUILT_IN, PLATEAUS, PMLB
from benchmarks.live.tuners import TUNERS, run

parser = runs.parser("live", __doc__, seeds=10)
parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=list(TUNERS))
parser.add_argument("--gp-seeds", type=int, default=2, help="runs of GPSampler, which needs torch")
parser.add_argument("--pmlb", type=Path, help="a folder of PMLB's .tsv.gz files, for 3 more tasks")
parser.add_argument("--plateaus", action="store_true", help="other tasks, which need --pmlb")
args = parser.parse_args()
tasks = PLATEAUS if args.plateaus else BUILT_IN + PMLB
jobs = [
    {"task": task, "tuner": tuner, "seed": seed}
    for seed in runs.seeds(args)
    for tuner in args.tuners
    for task in (tasks if args.pmlb or args.plateaus else BUILT_IN)
    if tuner != "gp" or seed < args.first_seed + args.gp_seeds
]
rows = runs.complete(partial(run, pmlb=args.pmlb), jobs, args)
print_report([row for row in rows if row["task"] in tasks])
