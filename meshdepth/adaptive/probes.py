"""Sample a formula inside the cells, to find what their corners do not show."""

from collections.abc import Callable
from functools import cache

import numpy as np

from meshdepth.adaptive.grade import Limits
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.pdf import even_points
from meshdepth.mesh.core import Mesh, count_cells, topology_of
from meshdepth.refine.edges import MIDDLES, edges_of, simplex_edges
from meshdepth.refine.subdivide import refine

Function = Callable[[Floats], Floats]

_PROBES = 20_000
_MOST_PER_CELL, _LEAST_PER_SUSPECT = 1024, 24
_HIDDEN = 4.0  # A probe shows something hidden if it surprises this many times more than all midpoints.
_MOST_LEVELS = 8
_OBSTACLE = 10.0  # One that no corner shows counts as this many times the cost around it.


@cache
def probe_weights(k: int, count: int) -> Floats:
    """The barycentric weights of points that are spread evenly over a simplex, its centroid first."""
    weights = np.diff(np.sort(even_points(count, k), axis=1), axis=1, prepend=0, append=1)
    weights[0] = 1 / (k + 1)
    return weights


def surprises(function: Function, corners: Floats, at_corners: Floats, weights: Floats) -> Floats:
    """How far the function is from linear at these weights in each cell; zero where that is not known."""
    places = (weights @ corners).reshape(-1, corners.shape[2])
    with np.errstate(invalid="ignore"):
        values, linear = function(places).reshape(len(corners), -1), at_corners @ weights.T
        gaps = np.abs(values - linear)
    if (gaps < np.inf).all():
        return gaps
    return np.where(
        gaps < np.inf, gaps, np.where((values == np.inf) & (linear < np.inf), _OBSTACLE * linear, 0)
    )


def exposed(mesh: Mesh, function: Function, limits: Limits) -> Mesh:
    """The mesh, refined until no cell hides a part of the function from its corners and midpoints."""
    is_suspect, least = np.ones(count_cells(mesh), bool), 1
    for _ in range(_MOST_LEVELS):
        topology, hiding = topology_of(mesh), np.zeros(len(is_suspect), bool)
        marked, count = [], int(np.clip(_PROBES // is_suspect.sum(), least, _MOST_PER_CELL))
        for k, cells in topology.simplices.items():
            rows = np.flatnonzero(is_suspect[topology.cell_numbers[k]])
            rows = rows[_hide_something(function, mesh.points, cells[rows], count)] if len(rows) else rows
            hiding[topology.cell_numbers[k][rows]] = True
            marked.append(simplex_edges(mesh, k)[rows].ravel())
        if not hiding.any():
            break
        refinement = refine(mesh, np.isin(np.arange(len(edges_of(mesh))), np.concatenate(marked)))
        if not limits.has_room(refinement.mesh):
            break
        mesh, is_suspect, least = refinement.mesh, hiding[refinement.parents], _LEAST_PER_SUSPECT
    return mesh


def _hide_something(function: Function, points: Floats, cells: Indices, count: int) -> Mask:
    used, places = np.unique(cells, return_inverse=True) if cells.size < len(points) else (slice(None), cells)
    at_corners, corners = function(points[used]).astype(float)[places.reshape(cells.shape)], points[cells]
    k = cells.shape[1] - 1
    inside = surprises(function, corners, at_corners, probe_weights(k, count)).max(axis=1)
    on_edges = surprises(function, corners, at_corners, MIDDLES[k + 1]).max(axis=1)
    # Midpoints are seen on the next level. But a function that is zero at all corners gets no such level.
    return inside > _HIDDEN * at_corners.any() * on_edges + 1e-6 * np.abs(at_corners).max(axis=1)
