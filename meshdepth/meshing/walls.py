"""Make a mesh whose size nobody chose fit to hold the depth of its walls, however thin they are.

Cells as small as a wall is thin would be far too many. Flat cells will do, given two things: vertices in
the middle of the wall, and a skin that is much closer to the true faces than those vertices are.
"""

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.errors import warn
from meshdepth.mesh.core import Mesh, fills_space, provenance_of, topology_of
from meshdepth.mesh.measure import simplex_measures
from meshdepth.mesh.topology import faces_of, rows_in
from meshdepth.refine.carry import with_midpoints
from meshdepth.refine.edges import edges_of
from meshdepth.refine.subdivide import bisect, refine

_BULGE_SHARE = 0.03  # of the depth behind it, by which the true face may bulge from an edge
_ROUNDS = 6
_MOST_VERTICES = 400_000


def with_walls_resolved(mesh: Mesh) -> Mesh:
    """The mesh with vertices inside every wall, and with a finer skin where a thin wall is curved."""
    if mesh.dimension == 1:
        return mesh
    mesh = _with_vertices_in_walls(mesh)
    return _with_close_skin(mesh) if provenance_of(mesh).geometry and fills_space(mesh) else mesh


def _with_vertices_in_walls(mesh: Mesh) -> Mesh:
    """Halve each edge that runs through the inside from boundary to boundary. Its middle is the wall's."""
    topology, ends = topology_of(mesh), edges_of(mesh).ends
    crossing = topology.on_boundary[ends].all(axis=0)
    skin = faces_of(topology.boundary_facets[mesh.dimension], 2)
    crossing[np.flatnonzero(crossing)] = ~rows_in(ends.T[crossing], skin)
    return bisect(mesh, crossing, closed=False) if crossing.any() else mesh


def _with_close_skin(mesh: Mesh) -> Mesh:
    """Halve the edges from which the true face bulges too far. On a cylinder, those along it stay long."""
    depths = _depths_behind(mesh)
    for rounds_left in range(_ROUNDS, -1, -1):
        shares = _bulges(mesh) / depths[edges_of(mesh).ends].mean(axis=0)
        marked = shares > _BULGE_SHARE
        if not marked.any() or not rounds_left or len(mesh.points) + marked.sum() > _MOST_VERTICES:
            break
        finer = refine(mesh, marked, closed=False)
        mesh, depths = finer.mesh, with_midpoints(depths, finer.ends)
    # A few edges remain where a wall tapers to nothing, or where the model has gaps.
    if (share := np.quantile(shares[shares > 0], 0.9) if marked.any() else 0) > 2 * _BULGE_SHARE:
        warn(
            f"The curved walls of this part are so thin that their depth may be off by {min(share, 1):.0%}. "
            "Give a tolerance, or a smaller size."
        )
    return mesh


def _depths_behind(mesh: Mesh) -> Floats:
    """Per boundary point, how deep the cells on its facets reach; inf elsewhere."""
    topology, k = topology_of(mesh), mesh.dimension
    facets = topology.boundary_facets[k]
    cells = np.column_stack([facets, topology.boundary_apexes[k]])
    heights = (
        k * simplex_measures(mesh.points, cells) / np.maximum(simplex_measures(mesh.points, facets), 1e-300)
    )
    depths = np.zeros(len(mesh.points))
    np.maximum.at(depths, facets.ravel(), np.repeat(heights, k))
    return np.where(depths > 0, depths, np.inf)


def _bulges(mesh: Mesh) -> Floats:
    """How far the middle of each edge is from the true geometry."""
    edges, geometry = edges_of(mesh), provenance_of(mesh).geometry
    assert geometry
    bulges = np.zeros(len(edges))
    for k in sorted(geometry.cells, reverse=True):  # A curve has the last word on its edges.
        numbers, first = np.unique(edges.of_geometry[k], return_index=True)
        ends = mesh.points[edges.ends[:, numbers].T]
        middles = geometry.project(k, geometry.entities[k][first // edges.of_geometry[k].shape[1]], ends)
        bulges[numbers] = np.nan_to_num(np.linalg.norm(middles - ends.mean(axis=1), axis=1))
    return bulges
