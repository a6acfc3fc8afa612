"""Fast marching on large meshes beside its peers. Run ``python benchmarks/marching.py``."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import peers
from measuring import arrays, in_turns
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import erf

import meshdepth as md

LARGE_DISK = 0.002
RACES = {
    "disk": ("disk", 0.005, peers.by_potpourri3d),
    "large disk": ("disk", LARGE_DISK, peers.by_potpourri3d),
    "hemisphere": ("hemisphere", 0.00284, peers.by_potpourri3d),
    "ball": ("ball", 0.0418, peers.by_fim_python),
}


def distance_to_boundary(shape, points):
    if shape == "hemisphere":
        return np.arcsin(np.clip(points[:, 2], 0, 1))
    return 1 - np.linalg.norm(points, axis=1)


def summary(exact, ours, theirs):
    """The figures of a race, from each side's values and seconds."""
    errors = [float(np.abs(values - exact).mean() / exact.max()) for values, _ in (ours, theirs)]
    return {"vertices": len(exact), "seconds": [ours[1], theirs[1]], "errors": errors}


def from_raw_arrays(shape, size, peer):
    """Validation, boundary, stencils and march against the peer's build and solve."""
    peers.by_meshdepth(*arrays(shape, 0.3))
    points, cells = arrays(shape, size)
    boundary = np.flatnonzero(md.Mesh(points, cells).boundary)
    contenders = [partial(solve, points, cells, boundary) for solve in (peers.by_meshdepth, peer)]
    return summary(distance_to_boundary(shape, points), *in_turns(*contenders))


def another_density():
    """A Gaussian on a prepared disk, against Dijkstra on its edges with the weights already in place."""
    points, cells = arrays("disk", LARGE_DISK)
    mesh, radii, width = md.Mesh(points, cells), np.linalg.norm(points, axis=1), 0.4 * np.sqrt(2)
    density = np.exp(-((radii / width) ** 2))
    md.depth(mesh, 1)

    start, end = cells.ravel().astype(np.int32), np.roll(cells, 1, axis=1).ravel().astype(np.int32)
    weights = np.linalg.norm(points[start] - points[end], axis=1) * (density[start] + density[end]) / 2
    graph = coo_array((weights, (start, end))).tocsr()
    on_edges = partial(dijkstra, graph.maximum(graph.T), indices=np.flatnonzero(mesh.boundary), min_only=True)
    exact = width * np.sqrt(np.pi) / 2 * (erf(1 / width) - erf(radii / width))
    return summary(exact, *in_turns(lambda: md.depth(mesh, density).values, on_edges))


def two_threads():
    """Two solves on a prepared disk at once, against one after the other."""
    mesh = md.Mesh(*arrays("disk", LARGE_DISK))
    solve = partial(md.depth, mesh)
    solve()
    with ThreadPoolExecutor(2) as pool:
        runs = in_turns(lambda: list(pool.map(solve, [1, 2])), lambda: list(map(solve, [1, 2])))
    return {"vertices": len(mesh.points), "seconds": [seconds for _, seconds in runs]}


def measure():
    """For each race, the vertices, and the seconds and mean errors of meshdepth and of the peer."""
    races = {name: from_raw_arrays(*race) for name, race in RACES.items()}
    return races | {"another density": another_density(), "two threads": two_threads()}


if __name__ == "__main__":
    for name, figures in measure().items():
        print(name, figures)
