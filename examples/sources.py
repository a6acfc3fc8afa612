"""Sources and what goes with them: start values, the nearest source, an obstacle, a limit and a metric.

python examples/sources.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import meshdepth as md


def circling(points):
    """A metric in which a step around the origin costs a third of one away from it."""
    outward = points / np.linalg.norm(points, axis=1, keepdims=True)
    return np.eye(2) + 8 * outward[:, :, None] * outward[:, None, :]


def main(folder):
    disk, ring = md.shapes.disk(size=0.02), md.shapes.annulus(size=0.02, inner_radius=0.3)
    wells = [[-0.5, -0.2], [0.4, 0.5], [0.5, -0.4]]
    wall = "where(abs(x) < 0.05 and abs(y) < 0.5, inf, 1)"
    fields = {
        "sources": md.depth(disk, 1, sources=wells),
        "start": md.depth(disk, 1, sources=wells, start=[0, 0.5, 1.2]),
        "nearest": md.depth(disk, 1, sources=[*wells, [-0.3, 0.6], [0, -0.7]]),
        "obstacle": md.depth(disk, wall, sources=wells[:1]),
        "limit": md.depth(disk, 1, sources=wells, limit=0.48),
        "metric": md.depth(ring, 1, sources=[[0.65, 0]], metric=circling),
    }
    marks = {
        "nearest": {"view": "nearest"},
        "obstacle": {"paths": fields["obstacle"].path([0.5, 0.1])},
        "metric": {"paths": fields["metric"].path([-0.8, 0.3])},
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, field in fields.items():
        figure = Figure((4.6, 3.9), layout="constrained")
        ax = field.plot(ax=figure.subplots(), title=name, **marks.get(name, {}))
        ax.get_legend().remove()  # It would cover the disk.
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=100)
    return fields


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
