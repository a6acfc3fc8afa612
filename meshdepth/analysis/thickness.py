"""The wall thickness of a solid: twice the greatest depth behind its skin, along the inward normal.

Each ray walks from cell to cell until it leaves the solid, and reads the depth once in each. A golden-section
search around the deepest reading then finds the ridge, which lies between the vertices.
"""

from collections.abc import Iterator

import numpy as np

from meshdepth.analysis.evaluate import depth_at
from meshdepth.arrays import Floats, Indices, frozen
from meshdepth.errors import OptionError, warn
from meshdepth.mesh.core import Mesh, derived, to_welded, topology_of
from meshdepth.mesh.locate import locate
from meshdepth.mesh.topology import row_labels
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_FACES = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])  # each opposite a corner
_GOLDEN = (5**0.5 - 1) / 2
_SEARCH_STEPS = 10
_MOST_IDLE_STEPS = 50  # A ray along an edge may circle it.


def wall_thickness(field: Solution) -> Floats:
    """See `DepthField.thickness`."""
    check_thickness(field)
    return derived_from(field, _at_points)


def check_solid(mesh: Mesh) -> None:
    """Refuse what has no skin."""
    if mesh.dimension != 3:
        raise OptionError(
            "Only a solid has a wall thickness. To fill a closed surface, use read_mesh(..., solid=True) "
            "in Python, or --solid on the command line."
        )


def check_thickness(field: Solution) -> None:
    """Warn if twice the depth is not a length across the wall."""
    mesh = field.mesh
    check_solid(mesh)
    is_distance = np.allclose(problem_of(field).cost.on_cells(3), 1)
    if not is_distance or not field.boundary[topology_of(mesh).boundary_facets[3]].all():
        warn(
            "This depth is not the distance to the skin, so its thickness is not that of the walls. "
            "Solve with a density of 1 and the mesh's own boundary."
        )


def outward_skin(mesh: Mesh) -> Indices:
    """The outer triangles of the tetrahedra, counterclockwise when seen from outside."""
    cells, faces = np.nonzero(derived(mesh, _neighbors) < 0)
    tetrahedra = topology_of(mesh).simplices[3]
    triangles = tetrahedra[cells[:, None], _FACES[faces]]
    inward = mesh.points[tetrahedra[cells, faces]] - mesh.points[triangles[:, 0]]
    is_reversed = np.vecdot(_normals(mesh.points[triangles]), inward) > 0
    return np.where(is_reversed[:, None], triangles[:, ::-1], triangles)


def thickness_behind(field: Solution, points: Floats, outward: Floats) -> Floats:
    """The thickness at points within the skin's triangles, given their outward normals."""
    lengths = np.linalg.norm(outward, axis=1, keepdims=True)
    directions = -outward / np.where(lengths > 0, lengths, 1)

    def depth(rays: Indices | slice, distances: Floats) -> Floats:
        depths = depth_at(field, points[rays] + distances[:, None] * directions[rays])
        return np.where(np.isfinite(depths), depths, 0.0)

    # The ridge lies between the readings before and after the deepest.
    greatest, low, high, last = np.zeros((4, len(points)))
    was_deepest = np.zeros(len(points), bool)
    for rays, entries, exits in _walk(field.mesh, points, directions):
        middles = (entries + exits) / 2
        depths = depth(rays, middles)
        high[rays] = np.where(was_deepest[rays], middles, high[rays])
        was_deepest[rays] = deeper = depths > greatest[rays]
        best = rays[deeper]
        greatest[best], low[best], high[best] = depths[deeper], last[best], exits[deeper]
        last[rays] = middles

    inner = low + _GOLDEN * (high - low)
    at_inner = depth(slice(None), inner)
    for _ in range(_SEARCH_STEPS):
        mirrored = low + high - inner
        at_mirrored = depth(slice(None), mirrored)
        inner, worse = np.where(at_mirrored > at_inner, [mirrored, inner], [inner, mirrored])
        low, high = np.where(worse < inner, [worse, high], [low, worse])
        at_inner = np.maximum(at_inner, at_mirrored)
    return 2 * np.maximum(greatest, at_inner)


def _at_points(field: Solution) -> Floats:
    """A vertex may lie on a sharp edge, and have no normal. It takes the mean of the triangles around it."""
    mesh, triangles = field.mesh, outward_skin(field.mesh)
    normals = _normals(mesh.points[triangles])
    areas = np.linalg.norm(normals, axis=1)
    thickness = thickness_behind(field, mesh.points[triangles].mean(axis=1), normals)
    totals, weights = (
        np.bincount(triangles.ravel(), np.repeat(each, 3), len(mesh.points))
        for each in (areas * thickness, areas)
    )
    means = np.divide(totals, weights, out=np.full(len(totals), np.nan), where=weights > 0)
    return frozen(to_welded(mesh, means))


def _walk(mesh: Mesh, origins: Floats, directions: Floats) -> Iterator[tuple[Indices, Floats, Floats]]:
    """Step by step: the rays that cross a further cell, and how far along they enter and leave it."""
    tetrahedra, neighbors = topology_of(mesh).simplices[3], derived(mesh, _neighbors)
    # Starting a little inside tells apart two parts that touch.
    start = locate(mesh, origins + 1e-6 * np.ptp(mesh.points, axis=0).max() * directions)
    rays = np.flatnonzero(start.found & (start.dimension == 3) & directions.any(axis=1))
    cells, entries, idle = start.cell[rays], np.zeros(len(rays)), np.zeros(len(rays), int)
    while len(rays):
        corners = mesh.points[tetrahedra[cells]] - origins[rays, None]
        faces = corners[:, _FACES]
        normals = _normals(faces)
        normals *= np.sign(np.vecdot(normals, faces[:, :, 0] - corners))[..., None]
        speeds = np.vecdot(normals, directions[rays, None])
        reach = np.divide(
            np.vecdot(normals, faces[:, :, 0]), speeds, out=np.full(speeds.shape, np.inf), where=speeds > 0
        )
        exits = np.maximum(reach.min(axis=1), entries)
        exits = np.where(np.isfinite(exits), exits, entries)  # a flat cell
        moved = exits > entries
        yield rays[moved], entries[moved], exits[moved]
        cells, idle = neighbors[cells, reach.argmin(axis=1)], np.where(moved, 0, idle + 1)
        going = (cells >= 0) & (idle < _MOST_IDLE_STEPS)
        rays, cells, entries, idle = rays[going], cells[going], exits[going], idle[going]


def _neighbors(mesh: Mesh) -> Indices:
    """Per tetrahedron and face, the one beyond it; -1 on the skin."""
    labels = row_labels(np.sort(topology_of(mesh).simplices[3][:, _FACES].reshape(-1, 3), axis=1))
    owners = np.arange(len(labels)) // 4
    others = np.bincount(labels, owners)[labels].astype(np.int32) - owners
    return np.where(np.bincount(labels)[labels] == 2, others, -1).reshape(-1, 4)


def _normals(triangles: Floats) -> Floats:
    first = triangles[..., 0, :]
    return np.cross(triangles[..., 1, :] - first, triangles[..., 2, :] - first)
