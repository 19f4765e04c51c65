"""Draw the three groups moving on a two-dimensional problem, for docs/algorithm.md."""

from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib.figure import Figure

from dmpsorh_tune import minimize
from dmpsorh_tune.swarm.swarm import Swarm

SHOWN = (1, 3, 7)
GROUPS = {"near": "C3", "recombined": "C2", "far": "C0"}


def rastrigin(x: np.ndarray) -> np.ndarray:
    z = x - [1.5, -1.0]
    return (z**2 + 3 * (1 - np.cos(np.pi * z))).sum(axis=-1)


def watch() -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Return the positions, the groups and the global best at the start of each iteration."""
    frames, regroup = [], Swarm.regroup

    def recording(swarm: Swarm, progress: float) -> np.ndarray:
        frames.append((swarm.positions.copy(), regroup(swarm, progress), swarm.best.copy()))
        return frames[-1][1]

    with mock.patch.object(Swarm, "regroup", recording):
        minimize(rastrigin, [(-5, 5)] * 2, max_iter=40, seed=0, vectorized=True)
    return frames


if __name__ == "__main__":
    frames, figure = watch(), Figure(figsize=(10, 4.1), layout="constrained")
    grid = np.stack(np.meshgrid(*[np.linspace(-5, 5, 200)] * 2), axis=-1)
    for ax, t in zip(figure.subplots(1, len(SHOWN)), SHOWN, strict=True):
        (positions, groups, best), steps = frames[t - 1], frames[t][0] - frames[t - 1][0]
        ax.contourf(*grid.T.swapaxes(1, 2), rastrigin(grid), 15, cmap="Greys", alpha=0.4)
        for index, (name, colour) in enumerate(GROUPS.items()):
            x, step = positions[groups == index].T, steps[groups == index].T
            ax.scatter(*x, s=18, color=colour, label=name)
            ax.quiver(*x, *step, color=colour, angles="xy", scale_units="xy", scale=1, width=0.005)
        ax.scatter(*best, marker="*", s=160, color="gold", edgecolor="black", label="global best")
        ax.set(title=f"Iteration {t} of 40", xticks=[], yticks=[], aspect="equal")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(Path(__file__).parent.parent / "docs" / "groups.png", dpi=100)
