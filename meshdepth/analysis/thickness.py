"""The wall thickness of a solid: twice the greatest depth behind its skin, along the inward normal.

Each ray walks from cell to cell until it leaves the solid, and reads the depth at most once in each. A
golden-section search around the deepest reading then finds the ridge, which lies between the vertices.
"""

import numpy as np

from meshdepth.analysis.evaluate import depth_in, max_depth
from meshdepth.analysis.rays import Crossing, cross_cells, normals_of, outward_skin
from meshdepth.arrays import Floats, Indices, frozen
from meshdepth.errors import OptionError, warn
from meshdepth.mesh.core import Mesh, to_welded, topology_of
from meshdepth.mesh.locate import in_cells, locate
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_GOLDEN = (5**0.5 - 1) / 2
_SEARCH_STEPS = 11
_STRIDE = 0.2  # of the greatest depth so far
_NEAR_LIMIT = 0.99
_SLIVER = 1e-6  # of the mesh's extent: a ray that runs less far in a cell only grazes it
_SMOOTH = np.cos(np.radians(25))  # between a vertex's normal and those of its triangles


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
    mesh, problem = field.mesh, problem_of(field)
    check_solid(mesh)
    is_length = problem.metric is None and np.allclose(problem.cost.on_cells(3), 1)
    solid = topology_of(mesh).simplices[3]
    is_from_skin = np.array_equal(field.boundary[solid], mesh.boundary[solid]) and problem.sources is None
    starts_at_zero = problem.start is None or not problem.start.any()
    is_cut_off = problem.limit < np.inf and max_depth(field) > _NEAR_LIMIT * problem.limit
    if is_cut_off or not (is_length and is_from_skin and starts_at_zero):
        warn(
            "This depth is not the distance to the skin, so its thickness is not that of the walls. "
            "Solve with a density of 1 and the mesh's own boundary, and no sources, start, limit or metric."
        )


def thickness_behind(field: Solution, points: Floats, outward: Floats) -> Floats:
    """The thickness at points of the skin, given their outward normals."""
    mesh, lengths = field.mesh, np.linalg.norm(outward, axis=1, keepdims=True)
    directions = -outward / np.where(lengths > 0, lengths, 1)
    # Starting a little inside tells apart two parts that touch.
    start = locate(mesh, points + _SLIVER * np.ptp(mesh.points, axis=0).max() * directions)
    is_cast = start.found & (start.dimension == 3) & directions.any(axis=1)
    rays, thickness = np.stack([points, directions], axis=1)[is_cast], np.zeros(len(points))
    thickness[is_cast] = 2 * _climb(field, rays, *_scan(field, rays, start.cell[is_cast]))
    return thickness


def _scan(field: Solution, rays: Floats, cells: Indices) -> tuple[Floats, Indices, Floats, Floats]:
    """Per ray: its deepest reading, the cell of the one before, and the distances of those on either side."""
    greatest, low, high, last, entries = np.zeros((5, len(rays)))
    low_cells, going, was_deepest = cells.copy(), np.arange(len(rays)), np.zeros(len(rays), bool)
    sliver, problem = _SLIVER * np.ptp(field.mesh.points, axis=0).max(), problem_of(field)
    steepest = np.inf if problem.metric else (problem.cost.on_cells(3).max() or np.inf)
    while len(going):
        crossing = cross_cells(field.mesh, rays[going], cells, entries + sliver)
        middles = (np.minimum(entries, crossing.exits) + crossing.exits) / 2
        depths = _read(field, crossing, middles)
        high[going[was_deepest]] = middles[was_deepest]
        deeper = depths > greatest[going]
        best = going[deeper]
        greatest[best], low_cells[best] = depths[deeper], cells[deeper]
        low[best], high[best] = last[deeper], crossing.exits[deeper]
        # The depth cannot climb back any sooner, or by much beyond.
        ahead = np.maximum(crossing.exits, middles + ((1 + _STRIDE) * greatest[going] - depths) / steepest)
        moved = crossing.exits > entries + sliver
        going, cells, entries = going[moved], crossing.cells[moved], ahead[moved]
        last, was_deepest = middles[moved], deeper[moved]
    return greatest, low_cells, low, high


def _climb(
    field: Solution, rays: Floats, greatest: Floats, cells: Indices, low: Floats, high: Floats
) -> Floats:
    """The greatest depth between two distances along each ray, by golden-section search."""

    def depth(distances: Floats) -> Floats:
        return _read(field, cross_cells(field.mesh, rays, cells, distances), distances)

    inner = low + _GOLDEN * (high - low)
    at_inner = depth(inner)
    for _ in range(_SEARCH_STEPS):
        mirrored = low + high - inner
        at_mirrored = depth(mirrored)
        inner, worse = np.where(at_mirrored > at_inner, [mirrored, inner], [inner, mirrored])
        low, high = np.where(worse < inner, [worse, high], [low, worse])
        at_inner = np.maximum(at_inner, at_mirrored)
    return np.maximum(greatest, at_inner)


def _read(field: Solution, crossing: Crossing, distances: Floats) -> Floats:
    depths = depth_in(field, in_cells(field.mesh, 3, crossing.cells, crossing.weights_at(distances)))
    return np.where(np.isfinite(depths), depths, 0.0)


def _at_points(field: Solution) -> Floats:
    """A vertex on a sharp edge has no normal. It takes the mean of the triangles around it."""
    mesh, triangles = field.mesh, outward_skin(field.mesh)
    normals = normals_of(mesh.points[triangles])
    areas = np.linalg.norm(normals, axis=1)

    def around(per_triangle: Floats) -> Floats:
        return np.bincount(triangles.ravel(), np.repeat(per_triangle, 3), len(mesh.points)).astype(float)

    outward = np.column_stack([around(column) for column in normals.T])
    least = _SMOOTH * np.linalg.norm(outward, axis=1)[triangles] * areas[:, None]
    is_sharp = np.zeros(len(mesh.points), bool)
    is_sharp[triangles[np.vecdot(outward[triangles], normals[:, None]) < least]] = True

    at_middles, needed = np.zeros(len(triangles)), is_sharp[triangles].any(axis=1)
    at_middles[needed] = thickness_behind(field, mesh.points[triangles[needed]].mean(axis=1), normals[needed])
    weights, thickness = around(areas), np.full(len(mesh.points), np.nan)
    thickness[is_sharp] = around(areas * at_middles)[is_sharp] / weights[is_sharp]
    smooth = (weights > 0) & ~is_sharp
    thickness[smooth] = thickness_behind(field, mesh.points[smooth], outward[smooth])
    return frozen(to_welded(mesh, thickness))
