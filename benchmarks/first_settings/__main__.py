"""Derive the first settings of each family of models, and check them leaving one table out.

The same places within the default ranges are fitted on every table. Settings are then picked
greedily, each to lower most the mean over tables of the best loss so far.
"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import runs
from benchmarks.first_settings.trials import LARGE_TABLES, N_PLACES, NAMES, SMALL_TABLES, run
from dmpsorh_tune.search.space import defaults

N_SETTINGS = 4
COST_WEIGHT = 0.004  # a setting that takes e times as long must have so much less loss


def pick(excess: np.ndarray, seconds: np.ndarray) -> list[int]:
    """Return places, from each one's log loss over the best and its seconds on each table."""
    penalised = np.minimum(excess, 0.5) + COST_WEIGHT * np.log(seconds)
    chosen, best = [], np.full(len(excess), np.inf)
    for _ in range(N_SETTINGS):
        means = np.minimum(penalised, best[:, None]).mean(axis=0)
        # Where no place adds anything, the best one on its own comes next.
        means += 0.05 * penalised.mean(axis=0)
        means[chosen] = np.inf
        chosen.append(int(means.argmin()))
        best = np.minimum(best, penalised[:, chosen[-1]])
    return chosen


def derive(rows: list[runs.Row]) -> tuple[list[dict[str, float]], list[object]]:
    """Return one family's settings, and how they do on the table that they were picked without."""
    tables = sorted({row["table"] for row in rows})
    grid = [sorted(runs.select(rows, table=t), key=lambda row: row["index"]) for t in tables]
    losses, seconds = (np.array([[r[k] for r in own] for own in grid]) for k in ("loss", "seconds"))
    excess = np.log(losses / losses.min(axis=1, keepdims=True))
    left_out = np.array(
        [
            excess[t, pick(np.delete(excess, t, 0), np.delete(seconds, t, 0))]
            for t in range(len(tables))
        ]
    )
    rng = np.random.default_rng(0)
    drawn = np.vstack(
        [excess[:, rng.permutation(excess.shape[1])[:N_SETTINGS]] for _ in range(200)]
    )
    figures = [
        np.exp(e[:, :n].min(axis=1).mean()) for n in (1, N_SETTINGS) for e in (left_out, drawn)
    ]
    places = [
        {name: value for own in grid for name, value in own[index]["place"].items()}
        for index in pick(excess, seconds)
    ]
    return places, [len(tables), *(f"{figure:.3f}" for figure in figures)]


def main() -> None:
    parser = runs.parser("first_settings", __doc__, seeds=1, first_seed=0)
    parser.add_argument("--tables", type=Path, help="the folder of the large tables")
    parser.add_argument("--pmlb", type=Path, help="the folder of PMLB's files")
    parser.add_argument("--write", action="store_true", help="replace the package's settings")
    args = parser.parse_args()
    groups = {(family, "large"): tables for family, tables in LARGE_TABLES.items()}
    groups |= {(family, "small"): SMALL_TABLES for family in N_PLACES}
    groups["svm", "small"] = [table for table in SMALL_TABLES if table[0].isdigit()]
    jobs = [
        {"family": family, "size": size, "table": table, "index": index}
        for (family, size), tables in groups.items()
        for table in tables
        for index in range(N_PLACES[family] if args.seeds else 0)
    ]
    rows = runs.complete(partial(run, tables=args.tables, pmlb=args.pmlb), jobs, args)
    settings: dict[str, dict[str, Any]] = {}
    lines = []
    for family, size in groups:
        places, figures = derive(runs.select(rows, family=family, size=size))
        settings.setdefault(NAMES[family], {})[size] = places
        lines.append([family, size, *figures])
    header = ["Family", "Size", "Tables", "First", "One at random", "Best of 4", "4 at random"]
    runs.print_table(header, lines)
    if args.write:
        origin = "python -m benchmarks.first_settings --write, on the tables of docs/benchmarks.md"
        text = json.dumps({"origin": origin, "settings": settings}, indent=1)
        Path(defaults.__file__).with_name("first_settings.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
