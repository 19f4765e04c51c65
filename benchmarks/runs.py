"""Run a benchmark's jobs in parallel and keep their raw results, one JSON object a line."""

from __future__ import annotations

import argparse
import gzip
import json
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

Row = dict[str, Any]
RESULTS = Path(__file__).parent / "results"
SAVE_EVERY = 20  # seconds
#: Defaults are chosen on lower seeds, so that figures from this one on are a fair test of them.
FRESH_SEED = 1000
REGRET_FLOOR = 0.005  # keeps one solved task from deciding a geometric mean


def parser(
    name: str, description: str | None, *, seeds: int, first_seed: int = FRESH_SEED
) -> argparse.ArgumentParser:
    """Return a parser with the options that every benchmark has."""
    result = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=description)
    add = result.add_argument
    add("--seeds", type=int, default=seeds, help="runs of each case; 0 only prints what is stored")
    add(
        "--first-seed",
        type=int,
        default=first_seed,
        help=f"those below {FRESH_SEED} are for design",
    )
    add("--jobs", type=int, default=-1, help="processes (default: one a core)")
    add("--results", type=Path, default=RESULTS / f"{name}.jsonl.gz", help="the raw results")
    add("--rerun", action="store_true", help="replace stored runs instead of skipping them")
    return result


def yahpo_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """Return the parser of a benchmark on YAHPO Gym's surrogates."""
    result = parser(name, description, seeds=10)
    result.add_argument("--data", type=Path, help="a clone of github.com/slds-lmu/yahpo_data")
    return result


def seeds(args: argparse.Namespace) -> range:
    """Return the seeds that were asked for."""
    return range(args.first_seed, args.first_seed + args.seeds)


def load(path: Path) -> list[Row]:
    """Return the stored rows."""
    if not path.exists():
        return []
    with gzip.open(path, "rt") as file:
        return [json.loads(line) for line in file]


def _save(rows: list[Row], path: Path) -> None:
    text = "".join(json.dumps(row, separators=(",", ":")) + "\n" for row in rows)
    draft = path.with_suffix(".tmp")
    draft.write_bytes(gzip.compress(text.encode(), mtime=0))
    draft.replace(path)


def complete(run: Callable[..., Row], jobs: Iterable[Row], args: argparse.Namespace) -> list[Row]:
    """Call ``run(**job)`` for each job that is not stored yet, and return all stored rows."""
    jobs, rows = list(jobs), load(args.results)
    if not jobs:
        return rows

    def key(row: Row) -> str:
        return json.dumps([row.get(field) for field in jobs[0]])

    if args.rerun:
        asked = set(map(key, jobs))
        rows = [row for row in rows if key(row) not in asked]
    done = set(map(key, rows))
    todo = [job for job in jobs if key(job) not in done]
    results = Parallel(args.jobs, return_as="generator")(delayed(run)(**job) for job in todo)
    saved = time.monotonic()
    for count, (job, result) in enumerate(zip(todo, results, strict=True), 1):
        rows.append(job | result)
        if count == len(todo) or time.monotonic() > saved + SAVE_EVERY:
            _save(rows, args.results)
            saved = time.monotonic()
    return rows


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """Return the rows that have the wanted values."""
    return [row for row in rows if all(row.get(k) == v for k, v in wanted.items())]


def regret(loss: ArrayLike, best: float, median: float) -> np.ndarray:
    """Scale a loss so that the best known is 0 and a median random setting is 1."""
    return REGRET_FLOOR + np.maximum(np.asarray(loss) - best, 0) / (median - best)


def geometric_mean(values: ArrayLike) -> np.ndarray:
    """Average over the first axis."""
    return np.exp(np.log(values).mean(axis=0))


def middles(ratios: ArrayLike, digits: int) -> str:
    """Return the geometric mean, and in brackets the median."""
    return f"{geometric_mean(ratios):.{digits}f} ({np.median(ratios):.{digits}f})"


def spread(rows: list[Row], measure: Callable[[Row], float], digits: int) -> str:
    """Return the mean and the standard deviation of a measure."""
    values = list(map(measure, rows))
    return f"{np.mean(values):.{digits}f} ± {np.std(values):.{digits}f}" if rows else "not run"


def print_table(header: Iterable[object], lines: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table."""
    header = list(header)
    for cells in [header, ["---"] * len(header), *lines]:
        print("| " + " | ".join(map(str, cells)) + " |")
    print()
