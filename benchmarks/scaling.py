"""How time and memory grow with the mesh, on good meshes and on hostile ones."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measuring import alone, arrays, in_turns, peak_bytes, timed
from scipy.spatial import Delaunay

import meshdepth as md

sys.path.append(str(Path(__file__).parents[1]))
from tests.meshes import warp


def fan(count):
    """Slivers around one vertex of degree ``count``."""
    angles, rim = np.linspace(0, 2 * np.pi, count, endpoint=False), np.arange(count)
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    return points, np.column_stack([np.full(count, count), rim, np.roll(rim, -1)])


def graded(size):
    """A gmsh disk drawn toward its center, where the cells end up millions of times smaller."""
    points, cells = arrays("disk", size)
    return points * np.linalg.norm(points, axis=1, keepdims=True) ** 3, cells


def stretched(count):
    """Random points, triangulated after stretching y five times."""
    points = np.random.default_rng(0).random((count, 2))
    return points, Delaunay(points * [1, 5]).simplices


FAMILIES = {
    "disk": (lambda size: arrays("disk", size), 0.0019, 0.0006),
    "fan": (fan, 10_000, 100_000),
    "graded disk": (graded, 0.00764, 0.0024),
    "stretched triangles": (stretched, 50_000, 500_000),
    "ball": (lambda size: arrays("ball", size), 0.045, 0.02),
}


def measure_stored(folder):
    """The figures for the arrays in a folder. There is one query per vertex, inside a random cell."""
    points, cells = np.load(Path(folder, "points.npy")), np.load(Path(folder, "cells.npy"))
    md.depth(md.Mesh(*arrays("disk" if cells.shape[1] == 3 else "ball", 0.3)), 1)(points[:1])
    before = peak_bytes()
    field = md.depth(md.Mesh(points, cells), 1)
    memory = (peak_bytes() - before) / len(points)

    def locate():
        field.mesh._derived.clear()
        field(queries)

    queries = points[cells[np.random.default_rng(0).integers(len(cells), size=len(points))]].mean(axis=1)
    runs = in_turns(lambda: md.depth(md.Mesh(points, cells), 1), locate, repeats=3, patience=5)
    return {"vertices": len(points), "solve": runs[0][1], "locate": runs[1][1], "bytes_per_vertex": memory}


def with_a_metric(size):
    """From the middle of a disk, at an anisotropy of 5 to 1."""
    points, cells = arrays("disk", size)
    source, metric = [np.argmin(np.abs(points).sum(axis=1))], warp(points, 5)[1]
    md.depth(md.Mesh(*(small := arrays("disk", 0.3))), 1, metric=warp(small[0], 5)[1])
    return solved_once(lambda: md.depth(md.Mesh(points, cells), 1, boundary=source, metric=metric))


def with_a_tolerance(tolerance):
    """A Gaussian on the disk, from the default mesh."""
    solve = partial(md.depth, md.shapes.disk(), "exp(-3 * r^2)")
    solve(tolerance=1e-3)
    return solved_once(partial(solve, tolerance=tolerance))


def solved_once(solve):
    before = peak_bytes()
    field, seconds = timed(solve)
    count = len(field.values)
    return {"vertices": count, "solve": seconds, "bytes_per_vertex": (peak_bytes() - before) / count}


def measure():
    """For each family, the figures of a mesh and of one ten times as large."""
    figures = {}
    for name, (make, *parameters) in FAMILIES.items():
        figures[name] = []
        for parameter in parameters:
            with tempfile.TemporaryDirectory() as folder:
                for kind, array in zip(("points", "cells"), make(parameter), strict=True):
                    np.save(Path(folder, kind), array)
                figures[name].append(alone(measure_stored, folder))
    figures["disk, with a metric"] = [alone(with_a_metric, size) for size in (0.0019, 0.0006)]
    figures["disk, to a tolerance"] = [alone(with_a_tolerance, tolerance) for tolerance in (6e-6, 6e-7)]
    return figures


if __name__ == "__main__":
    for name, figures in measure().items():
        print(name, *figures, sep="\n  ")
