"""Sample a formula inside the cells, to find what their corners do not show."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.adaptive.grade import Limits
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.pdf import even_points
from meshdepth.mesh.core import Mesh, count_cells, topology_of
from meshdepth.refine.edges import MIDDLES, edges_of, simplex_edges
from meshdepth.refine.subdivide import refine

Function = Callable[[Floats], NDArray[Any]]

_PROBES = 20_000
_MOST_PER_CELL, _LEAST_PER_SUSPECT = 1024, 24
_HIDDEN = 4.0  # A probe shows something hidden if it surprises this many times more than all midpoints.
_MOST_LEVELS = 14
_OBSTACLE = 10.0  # One that no corner shows counts as this many times the cost around it.
_PER_ZOOM, _ZOOMS = 64, 6
_MOST_AROUND = 48


@cache
def probe_weights(k: int, count: int) -> Floats:
    """The barycentric weights of points that are spread evenly over a simplex, its centroid first."""
    weights = np.diff(np.sort(even_points(count, k), axis=1), axis=1, prepend=0, append=1)
    weights[0] = 1 / (k + 1)
    return weights


def surprises(function: Function, corners: Floats, at_corners: Floats, weights: Floats) -> Floats:
    """The function less its linear guess, at the same or at own weights in each cell; zero if not known."""
    values = function((weights @ corners).reshape(-1, corners.shape[2])).reshape(len(corners), -1)
    with np.errstate(invalid="ignore"):
        linear = at_corners @ weights.T if weights.ndim == 2 else (weights @ at_corners[..., None])[..., 0]
        gaps = values - linear
    if (is_known := np.isfinite(gaps)).all():
        return gaps
    return np.where(is_known, gaps, np.where((values == np.inf) & (linear < np.inf), _OBSTACLE * linear, 0))


def trail_of(cue: Function, starts: Floats, reach: float) -> Floats:
    """Ever closer clouds of points around where the cue is nearest to zero. That place comes last.

    It is sought within about ``reach`` of the best of the ``starts``.
    """
    offsets, clouds = _cloud(starts.shape[1]), [starts]
    with np.errstate(all="ignore"):
        for zoom in range(_ZOOMS + 1):
            best = clouds[-1][np.fmin(np.abs(cue(clouds[-1])), np.inf).argmin()]
            clouds.append(best + reach * (2 / _PER_ZOOM ** (1 / starts.shape[1])) ** zoom * offsets)
    return np.vstack(clouds[1:])


def along_trail(points: Floats, cells: Indices, trail: Floats) -> tuple[Indices, Floats]:
    """The rows of the cells at the point nearest to a trail's end, and in each the weights nearest to it."""
    squares = sum((column - end) ** 2 for column, end in zip(points.T, trail[-1], strict=True))
    rows = rows_around(cells, [np.argmin(squares)], len(points))
    corners = points[cells[rows]]
    shares = (trail - corners[:, :1]) @ np.linalg.pinv(corners[:, 1:] - corners[:, :1])
    weights = np.concatenate([1 - shares.sum(axis=2, keepdims=True), shares], axis=2).clip(0)
    return rows, weights / weights.sum(axis=2, keepdims=True)


def rows_around(cells: Indices, seeds: Any, count: int) -> Indices:
    """The rows of some cells that have one of the seeds, among ``count`` points, as a corner."""
    is_seed = np.zeros(count, bool)
    is_seed[seeds] = True
    return np.unique(np.flatnonzero(is_seed.take(cells.ravel())) // cells.shape[1])[:_MOST_AROUND]


def exposed(mesh: Mesh, function: Function, cues: Sequence[Function], limits: Limits) -> Mesh:
    """The mesh, refined until no cell hides a part of the function from its corners and midpoints."""
    used = mesh.points[topology_of(mesh).in_use]
    reach = float(np.ptp(used, axis=0).max()) * min(1, 4 / len(used) ** (1 / mesh.dimension))
    trails = [trail_of(cue, used, reach) for cue in cues]
    is_suspect, least = np.ones(count_cells(mesh), bool), 1
    for _ in range(_MOST_LEVELS):
        topology, hiding = topology_of(mesh), np.zeros(len(is_suspect), bool)
        marked = np.zeros(len(edges_of(mesh)), bool)
        count = int(np.clip(_PROBES // is_suspect.sum(), least, _MOST_PER_CELL))
        for k, cells in topology.simplices.items():
            searches = [(np.flatnonzero(is_suspect[topology.cell_numbers[k]]), probe_weights(k, count))]
            for rows, weights in searches + [along_trail(mesh.points, cells, trail) for trail in trails]:
                if len(rows):
                    found = rows[_hide_something(function, mesh.points, cells[rows], weights)]
                    hiding[topology.cell_numbers[k][found]] = marked[simplex_edges(mesh, k)[found]] = True
        if not hiding.any() or not limits.has_room((refinement := refine(mesh, marked)).mesh):
            break
        mesh, is_suspect, least = refinement.mesh, hiding[refinement.parents], _LEAST_PER_SUSPECT
    return mesh


@cache
def _cloud(dimension: int) -> Floats:
    """Points spread over the cube from -1 to 1, with its center last."""
    return np.vstack([2 * even_points(_PER_ZOOM - 1, dimension) - 1, np.zeros(dimension)])


def _hide_something(function: Function, points: Floats, cells: Indices, weights: Floats) -> Mask:
    used, places = np.unique(cells, return_inverse=True) if cells.size < len(points) else (slice(None), cells)
    at_corners, corners = function(points[used]).astype(float)[places.reshape(cells.shape)], points[cells]
    inside = np.abs(surprises(function, corners, at_corners, weights)).max(axis=1)
    on_edges = np.abs(surprises(function, corners, at_corners, MIDDLES[cells.shape[1]])).max(axis=1)
    # Midpoints are seen on the next level. But a function that is zero at all corners gets no such level.
    return inside > _HIDDEN * at_corners.any() * on_edges + 1e-6 * np.abs(at_corners).max(axis=1)
