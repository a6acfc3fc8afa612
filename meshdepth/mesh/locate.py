"""Find the cell of each query point, and interpolate there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.arrays import Floats, Indices, Mask, as_floats
from meshdepth.errors import DataError
from meshdepth.mesh.box_tree import BoxTree, build_tree, nearest_cells
from meshdepth.mesh.core import Mesh, derived, fills_space, span_of, topology_of
from meshdepth.mesh.earth import on_earth, to_space
from meshdepth.runtime.progress import progress

_QUERIES_PER_CALL = 200_000
# A curved wall bulges behind its facets, by less than these shares of a cell's size and of the mesh's.
_BULGE_IN_CELLS, _BULGE_IN_EXTENTS = 0.25, 0.025


@dataclass(frozen=True, eq=False)
class Location:
    """Where each of q points lies in a mesh."""

    corners: NDArray[np.int64]  # (q, w) points of the mesh; a lower cell repeats a corner with weight 0
    weights: Floats  # (q, w) barycentric
    dimension: NDArray[np.int64]  # of the cell
    cell: NDArray[np.int64]  # the row in topology_of(mesh).simplices[dimension]
    found: Mask  # False outside an interval, a flat domain or a solid
    near: Mask  # found, or so little outside that the nearest point of the mesh stands for it

    def interpolate(self, values: NDArray[Any], outside: float = np.nan) -> Floats:
        """Interpolate linearly between values, or rows of values, given per point of the mesh."""
        at_corners = values[self.corners]
        weights = self.weights.reshape(self.weights.shape + (1,) * (values.ndim - 1))
        # A weight of zero must cancel an infinite value.
        result = (np.where(weights > 0, at_corners, 0.0) * weights).sum(axis=1)
        result[~self.found] = outside
        return result


@dataclass(frozen=True, eq=False)
class _Search:
    center: Floats  # The trees measure from here, so that a far offset costs no digits.
    slack: float  # A point this near to a domain counts as inside it.
    extent: float
    trees: dict[int, BoxTree]


def query_points(mesh: Mesh, points: ArrayLike) -> Floats:
    """Finite query points of shape (q, d), with as many columns as the mesh's points."""
    array, columns = as_floats(points, "The query points", DataError), mesh.points.shape[1]
    if array.ndim < 2:
        array = (
            array.reshape(-1, 1) if span_of(mesh) == 1 and (columns == 1 or array.size != columns) else array
        )
        array = array.reshape(1, -1) if array.ndim < 2 and array.size else array
        array = array.reshape(0, columns) if array.ndim < 2 else array
    if on_earth(mesh) and array.ndim == 2 and array.shape[1] == 2:
        array = _from_degrees(array)
    # pyvista and meshio add zeros to the points of a flat mesh.
    is_padded = array.ndim == 2 and array.shape[1] == 3 and not array[:, columns:].any()
    if array.ndim != 2 or not (span_of(mesh) <= array.shape[1] <= columns or is_padded):
        raise DataError(
            f"The query points have shape {np.shape(points)}, but the mesh is in {span_of(mesh)} dimensions. "
            f"Give an array of shape (q, {span_of(mesh)})."
        )
    if not np.isfinite(array).all():
        bad = int(np.argmin(np.isfinite(array).all(axis=1)))
        raise DataError(f"Query point {bad} is {array[bad].tolist()}, which is not finite. Leave it out.")
    full = np.empty((len(array), columns))
    full[:] = mesh.points[topology_of(mesh).simplices[mesh.dimension][0, 0]]
    full[:, : array.shape[1]] = array[:, :columns]
    return full


def _from_degrees(degrees: Floats) -> Floats:
    if (beyond := np.abs(degrees[:, 1]) > 90).any() or (beyond := ~np.isfinite(degrees).all(axis=1)).any():
        raise DataError(
            f"Point {beyond.argmax()} is {degrees[beyond.argmax()].tolist()}, which is no place on the Earth. "
            "Give the longitude first and then the latitude, both in degrees."
        )
    return to_space(degrees)


def locate(mesh: Mesh, points: ArrayLike, *, anywhere: bool = False) -> Location:
    """The cell that holds each point; on a surface or a curve, or with ``anywhere``, the nearest one."""
    search = derived(mesh, _prepare_search)
    queries = query_points(mesh, points)[:, : span_of(mesh)] - search.center
    count, width, has_outside = len(queries), mesh.dimension + 1, fills_space(mesh) and not anywhere
    corners, weights = np.zeros((count, width), np.int64), np.zeros((count, width))
    dimension, cell = np.full(count, mesh.dimension), np.zeros(count, np.int64)
    squares = np.full(count, (_BULGE_IN_EXTENTS * search.extent) ** 2 if has_outside else np.inf)
    near = np.zeros(count, bool)

    with progress("Locating points", count) as report:
        for start in range(0, count, _QUERIES_PER_CALL):
            batch = np.ascontiguousarray(queries[start : start + _QUERIES_PER_CALL])
            reach = squares[start : start + _QUERIES_PER_CALL]
            for k, tree in search.trees.items():
                rows, shares = nearest_cells(tree, batch, (1e-15 * search.extent) ** 2, reach)
                hit = np.flatnonzero(rows >= 0)
                at = start + hit
                near[at], dimension[at], cell[at], weights[at] = True, k, rows[hit], shares[hit, :width]
                corners[at] = topology_of(mesh).simplices[k][rows[hit]][:, np.minimum(np.arange(width), k)]
            report(start + len(batch))
    found = near & (squares <= search.slack**2) if has_outside else near.copy()
    beside = np.flatnonzero(near & ~found)
    sizes = np.linalg.norm(np.ptp(mesh.points[corners[beside]], axis=1), axis=1)
    near[beside] = squares[beside] <= (_BULGE_IN_CELLS * sizes) ** 2
    return Location(corners, weights, dimension, cell, found, near)


def in_cells(mesh: Mesh, k: int, rows: Indices, weights: ArrayLike) -> Location:
    """The points with these weights, shape (q, k + 1) or (k + 1,), in these simplices of dimension k."""
    count, width = len(rows), mesh.dimension + 1
    shares = np.zeros((count, width))
    shares[:, : k + 1] = weights
    corners = topology_of(mesh).simplices[k][rows][:, np.minimum(np.arange(width), k)]
    found = np.ones(count, bool)
    return Location(corners.astype(np.int64), shares, np.full(count, k), rows, found, found)


def _prepare_search(mesh: Mesh) -> _Search:
    topology = topology_of(mesh)
    points = mesh.points[:, : span_of(mesh)]
    low, high = points[topology.in_use].min(axis=0), points[topology.in_use].max(axis=0)
    extent, center = float((high - low).max()), np.clip(0.0, low, high)
    slack = 1e-9 * extent + 4 * float(np.spacing(np.abs([low, high]).max()))
    centered = np.ascontiguousarray(points - center)
    trees = {k: build_tree(centered, cells) for k, cells in topology.simplices.items()}
    return _Search(center, slack, extent, trees)
