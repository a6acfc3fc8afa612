"""Fast marching on large meshes beside its peers. Run ``python benchmarks/marching.py``."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import peers
from measuring import arrays, in_turns
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import erf

import meshdepth as md

sys.path.append(str(Path(__file__).parents[1]))
from tests.meshes import warp

LARGE_DISK = 0.002
RACES = {
    "disk": ("disk", LARGE_DISK, peers.by_potpourri3d),
    "gmsh's disk": ("disk", LARGE_DISK, peers.by_potpourri3d, True),
    "hemisphere": ("hemisphere", 0.00284, peers.by_potpourri3d),
    "ball": ("ball", 0.06, peers.by_fim_python),
}


def distance_to_boundary(shape, points):
    if shape == "hemisphere":
        return np.arcsin(np.clip(points[:, 2], 0, 1))
    return 1 - np.linalg.norm(points, axis=1)


def summary(exact, ours, theirs):
    """The figures of a race, from each side's values and seconds."""
    errors = [float(np.abs(values - exact).mean() / exact.max()) for values, _ in (ours, theirs)]
    return {"vertices": len(exact), "seconds": [ours[1], theirs[1]], "errors": errors}


def from_raw_arrays(shape, size, peer, by_gmsh=False):
    """Validation, boundary, stencils and march against the peer's build and solve."""
    peers.by_meshdepth(*arrays(shape, 0.3))
    points, cells = arrays(shape, size, by_gmsh)
    boundary = np.flatnonzero(md.Mesh(points, cells).boundary)
    contenders = [partial(solve, points, cells, boundary) for solve in (peers.by_meshdepth, peer)]
    return summary(distance_to_boundary(shape, points), *in_turns(*contenders, repeats=5, patience=10))


def another_density(shape, size, by_gmsh=False):
    """A Gaussian on a prepared mesh, against Dijkstra on its edges with the weights already in place."""
    points, cells = arrays(shape, size, by_gmsh)
    mesh, radii, width = md.Mesh(points, cells), np.linalg.norm(points, axis=1), 0.4 * np.sqrt(2)
    density = np.exp(-((radii / width) ** 2))
    md.depth(mesh, 1)

    pairs = np.sort(cells[:, list(combinations(range(cells.shape[1]), 2))].reshape(-1, 2), axis=1)
    start, end = (
        ends.astype(np.int32) for ends in np.divmod(np.unique(pairs @ [len(points), 1]), len(points))
    )
    weights = np.linalg.norm(points[start] - points[end], axis=1) * (density[start] + density[end]) / 2
    graph = coo_array((weights, (start, end)), shape=(len(points),) * 2).tocsr()
    on_edges = partial(dijkstra, graph + graph.T, indices=np.flatnonzero(mesh.boundary), min_only=True)
    exact = width * np.sqrt(np.pi) / 2 * (erf(1 / width) - erf(radii / width))
    return summary(exact, *in_turns(lambda: md.depth(mesh, density).values, on_edges))


def with_a_metric(shape, size):
    """From the middle, in the metric that a smooth map pulls back. fim-python takes its inverse, per cell."""
    points, cells = arrays(shape, size)
    source = np.argmin(np.linalg.norm(points - 0.5, axis=1), keepdims=True)
    (images, metric), inverses = warp(points, 5), np.linalg.inv(warp(points[cells].mean(axis=1), 5)[1])

    def ours():
        return md.depth(md.Mesh(points, cells), 1, boundary=source, metric=metric).values

    ours()
    runs = in_turns(ours, partial(peers.by_fim_python, points, cells, source, inverses), patience=5)
    return summary(np.linalg.norm(images - images[source], axis=1), *runs)


def with_a_limit():
    """A hundredth of a prepared disk around a source, against all of it."""
    mesh = md.Mesh(*arrays("disk", LARGE_DISK))
    solve = partial(md.depth, mesh, 1, sources=[[0.3, 0.2]])
    solve(limit=0.1)
    return {
        "vertices": len(mesh.points),
        "seconds": [run[1] for run in in_turns(partial(solve, limit=0.1), solve)],
    }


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
    return races | {
        "metric on triangles": with_a_metric("rectangle", 0.01),
        "metric on tetrahedra": with_a_metric("box", 0.05),
        "prepared disk": another_density("disk", LARGE_DISK),
        "prepared ball": another_density("ball", 0.03),
        "gmsh's prepared disk": another_density("disk", LARGE_DISK, by_gmsh=True),
        "gmsh's prepared ball": another_density("ball", 0.03, by_gmsh=True),
        "limit": with_a_limit(),
        "two threads": two_threads(),
    }


if __name__ == "__main__":
    for name, figures in measure().items():
        print(name, figures)
