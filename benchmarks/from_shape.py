"""The time from the unit disk as a shape to a given largest error, with meshing counted.

The peers get meshdepth's meshes, and are judged at the vertices only. meshdepth is judged between them too.
"""

from functools import partial

import numpy as np
import peers
from measuring import in_turns
from tolerance import true_error

import meshdepth as md
from meshdepth.mesh.core import topology_of

TARGETS = (1e-3, 1e-4)
SIZES = [0.1 / 1.5**level for level in range(12)]
LONGEST_RUN = 1.5  # seconds; a contender that needs more is not given a finer mesh
COARSE = 0.1  # the size that a tolerance starts from


def exact(points):
    return 1 - np.linalg.norm(points, axis=1)


def on_a_mesh(solve, size):
    mesh = md.shapes.disk(size=size)
    cells = topology_of(mesh).simplices[2].astype(np.int64)
    return mesh.points, solve(mesh.points.copy(), cells, np.flatnonzero(mesh.boundary))


def at_vertices(result):
    points, values = result
    return np.abs(values - exact(points)).max()


def on_a_grid(spacing):
    level_set, distance = peers.disk_on_a_grid(spacing)
    return distance, peers.by_scikit_fmm(level_set, spacing)


def at_nodes(result):
    distance, values = result
    return np.abs(values - distance)[distance >= 0].max()


def to_tolerance(tolerance):
    return md.depth(md.shapes.disk(size=COARSE), 1, tolerance=tolerance)


def curve(run, error_of, settings):
    """(seconds, largest error) for finer and finer settings."""
    points = []
    for setting in settings:
        [(result, seconds)] = in_turns(partial(run, setting), repeats=5, patience=0.3)
        points.append((seconds, float(error_of(result))))
        if seconds > LONGEST_RUN or points[-1][1] < min(TARGETS):
            break
    return points


def first_to_reach(points, target):
    """The first run within the target, or else the last; and whether it is within."""
    return next(((*point, True) for point in points if point[1] <= target), (*points[-1], False))


def measure():
    """For each contender and target: the seconds, the error, and whether that is within the target."""
    anywhere = partial(true_error, exact=exact)
    to_tolerance(1e-3)  # Compiling is not timed.
    results = {"meshdepth, `tolerance`": []}
    for target in TARGETS:
        results["meshdepth, `tolerance`"].append(
            first_to_reach(curve(to_tolerance, anywhere, [target]), target)
        )
    contenders = {
        "meshdepth, uniform": (lambda size: md.depth(md.shapes.disk(size=size), 1), anywhere),
        "potpourri3d": (partial(on_a_mesh, peers.by_potpourri3d), at_vertices),
        "libigl exact": (partial(on_a_mesh, peers.by_libigl), at_vertices),
        "fim-python": (partial(on_a_mesh, peers.by_fim_python), at_vertices),
        "scikit-fmm": (on_a_grid, at_nodes),
    }
    for name, (run, error_of) in contenders.items():
        points = curve(run, error_of, SIZES)
        results[name] = [first_to_reach(points, target) for target in TARGETS]
    return results


if __name__ == "__main__":
    for name, result in measure().items():
        print(f"{name:24}", result)
