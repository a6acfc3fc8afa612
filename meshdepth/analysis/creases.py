"""A warning of the large triangles at a crease, in which the depth is only known to be about linear.

A front that has come over a crease has no direction in the plane of such a triangle, so nothing tells of a
ridge inside. On an edge that costs c to walk along, one can rise (c − |u_a − u_b|) / 2 above the higher end.
On boxes, cones and the STL files of CAD parts, the true error is a quarter of that to all of it.
"""

import numpy as np

from meshdepth.analysis.between.branches import IN_PLANE
from meshdepth.analysis.between.terrain import Terrain, is_linear, terrains_of
from meshdepth.analysis.rays import normals_of
from meshdepth.arrays import Floats, Indices
from meshdepth.errors import warn
from meshdepth.mesh.core import span_of, topology_of
from meshdepth.refine.edges import PAIRS
from meshdepth.runtime.threads import batches
from meshdepth.solvers.solution import Solution

_SERIOUS = 0.06  # of the largest depth


def warn_of_creases(field: Solution) -> None:
    """Warn if the depth between the vertices of a surface may be far off, and its error was not estimated."""
    is_curved_surface = 2 in topology_of(field.mesh).simplices and span_of(field.mesh) == 3
    if not is_curved_surface or is_linear(field) or "error" in field.report:
        return
    terrain = terrains_of(field)[2]
    deepest = field.values.max(where=np.isfinite(field.values), initial=0.0)
    ridges = np.concatenate([_highest_ridges(terrain, batch) for batch in batches(len(terrain.cells))])
    rows = np.flatnonzero(terrain.free & (ridges > _SERIOUS * deepest))
    if len(rows := _at_creases(terrain, rows)):
        worst = rows[ridges[rows].argmax()]
        place = ", ".join(f"{x:.3g}" for x in terrain.points[terrain.cells[worst]].mean(axis=0))
        warn(
            f"The mesh is too coarse for its creases near ({place}): between the vertices, the depth may be "
            f"off by up to {ridges[worst]:.2g}, and its maximum is {deepest:.2g}. Pass a tolerance, such as "
            "tolerance=1e-2 or --tolerance 1e-2, to refine it where needed."
        )


def _highest_ridges(terrain: Terrain, rows: slice) -> Floats:
    """Per triangle, how far the depth on an edge could rise above both its ends. It may be nan."""
    ends = terrain.cells[rows][:, PAIRS[3]]
    with np.errstate(invalid="ignore"):  # in obstacles, and beyond the limit
        prices = terrain.edge_lengths(rows) * terrain.costs_in(rows)[:, PAIRS[3]].mean(axis=2)
        spare = prices - np.abs(terrain.values[ends[..., 0]] - terrain.values[ends[..., 1]])
    spare[terrain.boundary[ends].all(axis=2)] = 0.0
    return spare.max(axis=1) / 2


def _at_creases(terrain: Terrain, rows: Indices) -> Indices:
    """Those of the triangles that have a corner off the boundary whose front leaves their plane."""
    corners = terrain.cells[rows]
    normals, ways = normals_of(terrain.points[corners])[:, None], terrain.ways[corners]
    leaves = np.vecdot(ways, normals) ** 2 > IN_PLANE * np.vecdot(ways, ways) * np.vecdot(normals, normals)
    return rows[(leaves & ~terrain.boundary[corners]).any(axis=1)]
