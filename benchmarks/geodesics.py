"""Distances from a point on closed models, against libigl's exact ones. Writes the table in docs/methods.md.

python benchmarks/geodesics.py FILE...
"""

import sys
from pathlib import Path

import numpy as np
import peers
from pages import markdown, write_table

import meshdepth as md


def row(path):
    surface = md.read_mesh(path)
    used, cells = np.unique(surface.cells[0], return_inverse=True)
    points, cells = surface.points[used], cells.reshape(-1, 3).astype(np.int64)
    means, largest = [], 0.0
    for source in len(points) * np.arange(3)[:, None] // 3:
        exact = peers.by_libigl(points, cells, source)
        errors = np.abs(md.depth(md.Mesh(points, cells), 1, boundary=source).values - exact)
        means.append(np.mean(errors[exact > 0] / exact[exact > 0]))
        largest = max(largest, errors.max() / exact.max())
    return [f"`{path.name}`", f"{len(points):,}", f"{np.mean(means):.1e}", f"{largest:.1e}"]


if __name__ == "__main__":
    header = ["model", "vertices", "mean relative error", "largest error, over the largest distance"]
    write_table("methods.md", "geodesics", markdown(header, [row(Path(name)) for name in sys.argv[1:]]))
