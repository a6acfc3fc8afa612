"""Make a mesh whose size nobody chose fit to hold the depth of its walls, however thin they are.

Cells as small as a wall is thin would be far too many. Flat cells will do, given two things: vertices in
the middle of the wall, and a skin that is much closer to the true faces than those vertices are.
"""

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.errors import warn
from meshdepth.mesh.core import Mesh, fills_space, provenance_of, topology_of
from meshdepth.mesh.measure import simplex_measures
from meshdepth.mesh.topology import faces_of, rows_in
from meshdepth.refine.carry import with_midpoints
from meshdepth.refine.edges import edges_of
from meshdepth.refine.subdivide import bisect, refine

_BULGE_SHARE = 0.03  # of the depth behind it, by which the true face may bulge from an edge
_WALL_SHARE = 0.15  # of a wall's thickness, likewise, before the wall has vertices
_ROUNDS = 6
_TINY = 1e-200
_MOST_VERTICES = 400_000


def fineness_for_walls(mesh: Mesh) -> float:
    """How many times shorter gmsh's edges must be, or a face would bulge into the middle of its wall."""
    provenance = provenance_of(mesh)
    if not (provenance.geometry and provenance.size and fills_space(mesh)):
        return 1
    edges, depths = edges_of(mesh), _depths_behind(mesh)
    is_full_size = edges.lengths(mesh.points) > 0.7 * provenance.size
    shares = _bulges(mesh, is_full_size) / depths[edges.ends].mean(axis=0)
    shares = shares[shares > _WALL_SHARE]
    if len(shares) < 0.2 * np.isfinite(depths).sum():
        return 1
    return min(1.25 * float(np.quantile(shares, 0.9) / _WALL_SHARE) ** 0.5, 3)


def with_walls_resolved(mesh: Mesh) -> Mesh:
    """The mesh with vertices inside every wall, and with a finer skin where a thin wall is curved."""
    if mesh.dimension == 1:
        return mesh
    mesh = _with_vertices_in_walls(mesh)
    return _with_close_skin(mesh) if provenance_of(mesh).geometry and fills_space(mesh) else mesh


def _with_vertices_in_walls(mesh: Mesh) -> Mesh:
    """Halve each edge that runs through the inside from boundary to boundary. Its middle is the wall's."""
    topology, ends = topology_of(mesh), edges_of(mesh).ends
    crossing = topology.on_boundary[ends[0]] & topology.on_boundary[ends[1]]
    skin = faces_of(topology.boundary_facets[mesh.dimension], 2)
    crossing[np.flatnonzero(crossing)] = ~rows_in(ends.T[crossing], skin)
    return bisect(mesh, crossing, closed=False) if crossing.any() else mesh


def _with_close_skin(mesh: Mesh) -> Mesh:
    """Halve the edges from which the true face bulges too far. On a cylinder, those along it stay long."""
    depths, first_new = _depths_behind(mesh), 0
    for rounds_left in range(_ROUNDS, -1, -1):
        edges = edges_of(mesh)
        shares = _bulges(mesh, edges.ends[1] >= first_new) / depths[edges.ends].mean(axis=0)
        marked, first_new = shares > _BULGE_SHARE, len(mesh.points)
        if not marked.any() or not rounds_left or first_new + marked.sum() > _MOST_VERTICES:
            break
        finer = refine(mesh, marked, closed=False)
        mesh, depths = finer.mesh, with_midpoints(depths, finer.ends)
    # A few edges remain where a wall tapers to nothing, or where the model has gaps.
    if (shares > 2 * _BULGE_SHARE).sum() > 0.1 * np.isfinite(depths).sum():
        warn(
            "The curved walls of this part are so thin that their depth may be off by over 5%. "
            "Give a tolerance, or a smaller size."
        )
    return mesh


def _depths_behind(mesh: Mesh) -> Floats:
    """Per boundary point, how deep the cells on its facets reach; inf elsewhere."""
    topology, k = topology_of(mesh), mesh.dimension
    facets = topology.boundary_facets[k]
    areas = simplex_measures(mesh.points, facets) + _TINY
    volumes = simplex_measures(mesh.points, np.column_stack([facets, topology.boundary_apexes[k]])) + _TINY
    # A geometric mean by area, which neither a sliver nor the narrow end of a wall can sway.
    sums, weights = (
        np.bincount(facets.ravel(), np.repeat(own, k), len(mesh.points))
        for own in (areas * np.log(k * volumes / areas), areas)
    )
    return np.exp(np.divide(sums, weights, out=np.full_like(sums, np.inf), where=weights > 0))


def _bulges(mesh: Mesh, wanted: Mask) -> Floats:
    """How far the middle of each wanted edge is from the true geometry."""
    edges, geometry = edges_of(mesh), provenance_of(mesh).geometry
    assert geometry
    bulges = np.zeros(len(edges))
    for k in sorted(geometry.cells, reverse=True):  # A curve has the last word on its edges.
        numbers, first = np.unique(edges.of_geometry[k], return_index=True)
        numbers, first = numbers[wanted[numbers]], first[wanted[numbers]]
        ends = mesh.points[edges.ends[:, numbers].T]
        middles = geometry.project(k, geometry.entities[k][first // edges.of_geometry[k].shape[1]], ends)
        bulges[numbers] = np.nan_to_num(np.linalg.norm(middles - ends.mean(axis=1), axis=1))
    return bulges
