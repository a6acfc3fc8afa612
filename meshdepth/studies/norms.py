"""The size of a mesh's cells, and of an error on it."""

from itertools import combinations

import numpy as np

from meshdepth.adaptive.change import Change
from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh, derived, topology_of
from meshdepth.mesh.measure import simplex_measures
from meshdepth.solvers.solution import Solution

AT_VERTICES = {"l1": "L1", "l2": "L2", "max": "max"}  # the norms, with their titles
NORMS = AT_VERTICES | {"anywhere": "anywhere"}


def edge_lengths(mesh: Mesh) -> Floats:
    """The length of each edge of each cell of the highest dimension."""
    pairs = combinations(topology_of(mesh).simplices[mesh.dimension].T, 2)
    return np.concatenate([np.linalg.norm(mesh.points[a] - mesh.points[b], axis=1) for a, b in pairs])


def error_norms(mesh: Mesh, error: Floats) -> dict[str, float]:
    """The mean, the root mean square and the maximum over the finite entries, weighted by measure."""
    known = np.isfinite(error)
    sizes, weights = np.abs(error[known]), derived(mesh, _point_measures)[known]
    largest = float(sizes.max(initial=0.0))
    if largest == 0 or not weights.any():
        return {"l1": 0.0, "l2": 0.0, "max": largest}
    return {
        "l1": float(np.average(sizes, weights=weights)),
        "l2": largest * float(np.sqrt(np.average((sizes / largest) ** 2, weights=weights))),
        "max": largest,
    }


def change_norms(field: Solution, change: Change) -> dict[str, float]:
    """The norms at the vertices, and the maximum also between them."""
    at_vertices = np.where(np.isfinite(field.values), change.at_points, np.nan)
    return error_norms(field.mesh, at_vertices) | {"anywhere": change.largest()}


def _point_measures(mesh: Mesh) -> Floats:
    """Each cell's measure, shared among its corners."""
    shares = [
        np.bincount(cells.ravel(), np.repeat(simplex_measures(mesh.points, cells), k + 1), len(mesh.points))
        / (k + 1)
        for k, cells in topology_of(mesh).simplices.items()
    ]
    return np.sum(shares, axis=0)
