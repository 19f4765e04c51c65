"""How often the search in examples/demo.py beats the others there."""

import subprocess
import sys
from pathlib import Path

from benchmarks import runs

DEMO = Path(__file__).parents[1] / "examples" / "demo.py"
OURS, PEERS = "DMPSORHSearchCV", ("Untuned", "RandomizedSearchCV")


def run(seed: int) -> runs.Row:
    """Return the loss and the seconds of each line of the demo's last table."""
    command = [sys.executable, str(DEMO), "--seed", str(seed)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    table = [line.split() for line in printed.splitlines()[-3:]]
    return {
        name: {"loss": float(loss), "seconds": float(seconds)} for name, _, loss, seconds in table
    }


if __name__ == "__main__":
    parser = runs.parser("demo", __doc__, seeds=3)
    parser.set_defaults(jobs=1)  # each run uses every core
    args = parser.parse_args()
    rows = runs.complete(run, [{"seed": seed} for seed in runs.seeds(args)], args)
    lines = []
    for peer in PEERS:
        losses, seconds = (
            [row[OURS][figure] / row[peer][figure] for row in rows]
            for figure in ("loss", "seconds")
        )
        means = [runs.middles(ratios, 3) for ratios in (losses, seconds)]
        lines.append([peer, f"{sum(ratio < 1 for ratio in losses)} of {len(rows)}", *means])
    runs.print_table(["Against", "Wins", "Loss / theirs", "Seconds / theirs"], lines)
