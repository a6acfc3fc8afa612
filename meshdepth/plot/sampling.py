"""Segments and triangles that lie in a field's mesh, split until linear colors are true to the field.

They may be the mesh's own cells, the skin of a solid or a cut through it. An edge is halved while the field
at its middle differs from the mean of its ends, so the work goes to ridges, rims and borders.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.costs import free_cells
from meshdepth.analysis.evaluate import depth_at, depth_in, max_depth
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.locate import locate
from meshdepth.plot.nearest import nearest_colors
from meshdepth.plot.picture import Picture
from meshdepth.solvers.solution import Solution, problem_of

_TOLERANCE = 0.0015  # of the color bar: half of one of its 256 steps
_SHORTEST = 1 / 900  # of the window's diagonal: about a pixel
_MOST_CELLS = 250_000
_ROUNDS = 9
_NUDGE = 1e-4  # into a cell, since a slit or an obstacle has another depth on its other side
_NO_DEPTH = -10.0  # stands for inf, so that the rim of the reached part is a jump like any other
_COLOR_WEIGHT = 0.04  # of a color of `nearest`, against a share of the color bar


class Sample(NamedTuple):
    """Simplices on shared points."""

    rows: Floats  # per point, its coordinates and whatever else was given
    depths: Floats  # per point; the least where there is none
    cells: Indices  # those that get its color
    without_depth: dict[str, Indices]  # the others, by the reason


def sample(picture: Picture, rows: Floats, cells: Indices, depths: Floats | None = None) -> Sample:
    """Split the cells, whose points may come with their ``depths``. A row starts with the coordinates."""
    field, scale = picture.field, picture.scale
    columns = field.mesh.points.shape[1]
    blocked = _in_obstacle(field, rows[:, :columns], cells)
    obstacles, cells = cells[blocked], cells[~blocked]
    zeros = cells[:0]
    if depths is not None and cells.shape[1] == 3:
        is_zero = at_zero(field, rows[:, :columns], cells, depths)
        zeros, cells = cells[is_zero], cells[~is_zero]

    def read(points: Floats, depths: Floats | None = None) -> Floats:
        depths = depth_at(field, points) if depths is None else depths
        shares = np.where(np.isfinite(depths), scale.share(depths), _NO_DEPTH)[:, None]
        return (
            np.c_[shares, _COLOR_WEIGHT * nearest_colors(picture, points)] if picture.by_nearest else shares
        )

    inside = rows[:, :columns].copy()
    inside[cells] += _NUDGE * (inside[cells].mean(axis=1, keepdims=True) - inside[cells])
    readings = read(inside, depths)
    scales = picture.window.stretch[:columns] / (_SHORTEST * picture.window.size)
    rows, cells, readings = _split_where_bent(rows, cells, readings, read, scales)

    has_depth = readings[:, 0] > _NO_DEPTH
    reached = has_depth[cells].all(axis=1)
    reason = "beyond the limit" if problem_of(field).limit < np.inf else "unreachable"
    without_depth = {"boundary": zeros, "obstacle": obstacles, reason: cells[~reached]}
    return Sample(
        rows,
        np.where(has_depth, scale.bottom + (scale.top - scale.bottom) * readings[:, 0], scale.bottom),
        cells[reached],
        {reason: lost for reason, lost in without_depth.items() if len(lost)},
    )


def at_zero(field: Solution, points: Floats, cells: Indices, depths: Floats) -> Mask:
    """The cells that lie in the boundary. They are drawn pale, since they would be a dark blot."""
    is_zero = (depths[cells] == 0).all(axis=1) & (max_depth(field) > 0)
    if is_zero.any():
        middles = locate(field.mesh, points[cells[is_zero]].mean(axis=1))
        is_held = (field.boundary[middles.corners] | (middles.weights < 1e-3)).all(axis=1)
        is_zero[is_zero] = is_held & (depth_in(field, middles) <= 1e-6 * max_depth(field))
    return is_zero


def split_to_length(rows: Floats, triangles: Indices, longest: float) -> tuple[Floats, Indices]:
    """Triangles with no longer edge, as far as the budget goes. A row starts with three coordinates."""
    while len(triangles) < _MOST_CELLS:
        edges, edge_of = _edges(triangles, len(rows))
        too_long = np.linalg.norm(np.diff(rows[edges, :3], axis=1)[:, 0], axis=1) > longest
        if not too_long.any():
            break
        triangles = _bisect(rows[:, :3], triangles, _number_middles(too_long, len(rows))[edge_of])
        rows = np.r_[rows, rows[edges[too_long]].mean(axis=1)]
    return rows, triangles


def _split_where_bent(
    rows: Floats, cells: Indices, readings: Floats, read: Callable[[Floats], Floats], scales: Floats
) -> tuple[Floats, Indices, Floats]:
    """Halve the edges that misread their middle, and that are longer than 1 when scaled."""
    done = cells[:0]
    for _ in range(_ROUNDS):
        if not len(cells) or len(done) + len(cells) > _MOST_CELLS:
            break
        points = rows[:, : len(scales)]
        edges, edge_of = _edges(cells, len(rows))
        centroids = np.empty((len(edges), len(scales)))
        centroids[edge_of] = points[cells].mean(axis=1, keepdims=True)
        long = np.flatnonzero(np.linalg.norm(np.diff(points[edges], axis=1)[:, 0] * scales, axis=1) > 1)
        found = read((1 - _NUDGE) * points[edges[long]].mean(axis=1) + _NUDGE * centroids[long])
        misread = (np.abs(found - readings[edges[long]].mean(axis=1)) > _TOLERANCE).any(axis=1)
        marked = np.zeros(len(edges), bool)
        marked[long[misread]] = True

        middles = _number_middles(marked, len(rows))[edge_of]
        changed = (middles >= 0).any(axis=1)
        done = np.r_[done, cells[~changed]]
        cells = _bisect(points * scales, cells[changed], middles[changed])
        rows, readings = np.r_[rows, rows[edges[marked]].mean(axis=1)], np.r_[readings, found[misread]]
    return rows, np.r_[done, cells], readings


def _edges(cells: Indices, point_count: int) -> tuple[Indices, Indices]:
    """The distinct edges, and per cell the one that starts at each corner. A segment has only one."""
    sides = 3 if cells.shape[1] == 3 else 1
    starts, ends = cells[:, :sides].astype(np.int64), np.roll(cells, -1, axis=1)[:, :sides]
    keys = np.minimum(starts, ends) * point_count + np.maximum(starts, ends)
    keys, edge_of = np.unique(keys, return_inverse=True)
    return np.column_stack(np.divmod(keys, point_count)), edge_of.reshape(-1, sides)


def _number_middles(marked: Mask, point_count: int) -> Indices:
    return np.where(marked, point_count + np.cumsum(marked) - 1, -1)


def _bisect(points: Floats, cells: Indices, middles: Indices) -> Indices:
    """Split each cell at the middles of its edges (-1 for none), longest first. Neighbors stay joined."""
    if cells.shape[1] == 2:
        return np.r_[np.c_[cells[:, 0], middles], np.c_[middles, cells[:, 1]]]
    lengths = np.linalg.norm(points[cells] - points[np.roll(cells, -1, axis=1)], axis=2)
    turns = (np.where(middles >= 0, lengths, -1).argmax(axis=1)[:, None] + np.arange(3)) % 3
    (a, b, c), (ab, bc, ca) = (np.take_along_axis(each, turns, axis=1).T for each in (cells, middles))
    parts = [np.c_[a, b, c][ab < 0]]
    for start, end, middle in ((c, a, ca), (b, c, bc)):
        parts.append(np.c_[start, end, ab][(ab >= 0) & (middle < 0)])
        parts += [half[middle >= 0] for half in (np.c_[start, middle, ab], np.c_[middle, end, ab])]
    return np.concatenate(parts)


def _in_obstacle(field: Solution, points: Floats, cells: Indices) -> Mask:
    free, blocked = free_cells(field), np.zeros(len(cells), bool)
    if len(cells) and not all(own.all() for own in free.values()):
        location = locate(field.mesh, points[cells].mean(axis=1))
        for k in np.unique(location.dimension):
            here = location.dimension == k
            blocked[here] = ~free[k][location.cell[here]]
    return blocked
