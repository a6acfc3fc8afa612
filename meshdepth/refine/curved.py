"""Move the new points of a refined mesh onto its true geometry, and keep its cells valid."""

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import Mesh, provenance_of, topology_of
from meshdepth.mesh.topology import faces_of, rows_in
from meshdepth.refine.edges import edges_of

_LEAST_SHARE = 0.1  # of its measure that a cell keeps when its corners move
_NUDGES = 300
_RETREATS = (0.85,) * 6 + (0.5,) * 4


def true_midpoints(mesh: Mesh, midpoints: Indices, straight: Floats) -> tuple[Indices, Floats]:
    """The new points that belong on a curve or a surface, and how far each must move to lie there."""
    edges, geometry = edges_of(mesh), provenance_of(mesh).geometry
    points, shifts = [np.empty(0, np.int32)], [straight[:0]]
    is_open = midpoints >= 0
    for k in sorted(geometry.cells) if geometry else ():  # Curves come before the surfaces that they bound.
        assert geometry
        entities = np.full(len(midpoints), -1)
        entities[edges.of_geometry[k]] = np.arange(len(geometry.entities[k]))[:, None]
        chosen = np.flatnonzero(is_open & (entities >= 0))
        if len(chosen):
            is_open[chosen] = False
            ends = mesh.points[edges.ends[:, chosen].T]
            points.append(midpoints[chosen])
            placed = geometry.project(k, geometry.entities[k][entities[chosen]], ends)
            shifts.append(np.nan_to_num(placed - straight[points[-1]]))
    return np.concatenate(points), np.concatenate(shifts)


def moved_validly(
    mesh: Mesh, ends: Indices, straight: Floats, blocks: list[Indices], curved: Indices, shifts: Floats
) -> Floats:
    """The points, with the curved ones shifted as far as the cells in ``blocks`` allow.

    Where a cell would fold, its new inner corners give way. If that does not do, its corners fall short.
    """
    points = straight.copy()
    points[curved] += shifts
    is_curved = np.zeros(len(points), bool)
    is_curved[curved] = True
    near = [_touching(cells, is_curved) for cells in blocks if cells.shape[1] > 2]
    if not any(_folded(cells, straight, points).any() for cells in near):
        return points

    is_free = _inner_points(mesh, ends) & ~is_curved
    for cells in blocks:
        if cells.shape[1] - 1 == mesh.dimension:
            _nudge(_around(cells, is_curved, straight, points), straight, points, is_free)
    is_moved = (points != straight).any(axis=1)
    near = [_touching(cells, is_moved) for cells in blocks if cells.shape[1] > 2]
    retreats, is_moved = iter(_RETREATS), np.ones(len(points), bool)
    while is_moved.any():
        suspects = [_touching(cells, is_moved) for cells in near]
        is_moved = np.zeros(len(points), bool)
        for cells in suspects:
            is_moved[cells[_folded(cells, straight, points)]] = True
        is_moved &= (points != straight).any(axis=1)
        points[is_moved] = straight[is_moved] + next(retreats, 0.0) * (points - straight)[is_moved]
    return points


def _touching(cells: Indices, marked: Mask) -> Indices:
    return cells[np.logical_or.reduce([marked[corner] for corner in cells.T])]


def _around(cells: Indices, is_curved: Mask, straight: Floats, points: Floats) -> Indices:
    """The cells within three steps of one that is folded."""
    found = _touching(cells, is_curved)
    found = found[_folded(found, straight, points)]
    for _ in range(3):
        is_near = np.zeros(len(points), bool)
        is_near[found] = True
        found = _touching(cells, is_near)
    return found


def _spans(cells: Indices, points: Floats) -> Floats:
    return points[cells[:, 1:]] - points[cells[:, :1]]


def _volumes(spans: Floats) -> Floats:
    """The signed measure of each cell, times a constant; for a triangle in space, along its normal."""
    if spans.shape[2] == 2:
        return spans[:, 0, :1] * spans[:, 1, 1:] - spans[:, 0, 1:] * spans[:, 1, :1]
    normals = np.cross(spans[:, 0], spans[:, 1])
    return normals if spans.shape[1] == 2 else np.einsum("ij,ij->i", normals, spans[:, 2])[:, None]


def _folded(cells: Indices, straight: Floats, points: Floats) -> Mask:
    before, after = _volumes(_spans(cells, straight)), _volumes(_spans(cells, points))
    return np.einsum("ij,ij->i", before, after - _LEAST_SHARE * before) < 0


def _inner_points(mesh: Mesh, ends: Indices) -> Mask:
    """Mask of the new points that are on no boundary and on no cell of a lower dimension."""
    faces = [*topology_of(mesh).boundary_facets.values()]
    faces += [block for block in mesh.cells if block.shape[1] <= mesh.dimension]
    held = np.concatenate([ends.T[:0], *(faces_of(own, 2) for own in faces if own.shape[1] > 1)])
    is_held = np.zeros(len(mesh.points), bool)
    is_held[held] = True
    suspects = np.flatnonzero(is_held[ends[0]] & is_held[ends[1]])
    is_inner = np.arange(len(mesh.points) + ends.shape[1]) >= len(mesh.points)
    is_inner[len(mesh.points) + suspects[rows_in(ends.T[suspects], held)]] = False
    return is_inner


def _nudge(cells: Indices, straight: Floats, points: Floats, is_free: Mask) -> None:
    """Move the free corners of squeezed cells away from their opposite faces, a step at a time."""
    if cells.shape[1] - 1 != points.shape[1]:
        return
    before = _volumes(_spans(cells, straight))[:, 0]
    cells, before = cells[before != 0], before[before != 0]
    for _ in range(_NUDGES):
        spans = _spans(cells, points)
        shares = _volumes(spans)[:, 0] / before
        squeezed = (shares < 2 * _LEAST_SHARE) & (shares != 0) & is_free[cells].any(axis=1)
        if not (shares[squeezed] < _LEAST_SHARE).any():
            return
        # The gradient of a cell's share by each corner is the share times that of its barycentric weight.
        slopes = np.linalg.inv(spans[squeezed]).transpose(0, 2, 1) * shares[squeezed, None, None]
        slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        slopes *= is_free[cells[squeezed]][..., None]
        amounts = (3 * _LEAST_SHARE - shares[squeezed]) / (slopes**2).sum(axis=(1, 2))
        corners, places = np.unique(cells[squeezed], return_inverse=True)
        steps = np.zeros((len(corners), points.shape[1]))
        np.add.at(steps, places.ravel(), (amounts[:, None, None] * slopes).reshape(-1, points.shape[1]))
        points[corners] += steps / np.bincount(places.ravel())[:, None]
