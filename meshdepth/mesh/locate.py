"""Find the cell of each query point, and interpolate there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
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

    mesh: Mesh
    weights: Floats  # (q, w) barycentric
    dimension: NDArray[np.int64]  # of the cell
    cell: NDArray[np.int64]  # the row in topology_of(mesh).simplices[dimension]
    found: Mask  # False outside an interval, a flat domain or a solid
    near: Mask  # found, or so little outside that the nearest point of the mesh stands for it

    @cached_property
    def corners(self) -> NDArray[np.int64]:
        """The points of the mesh, shape (q, w). A lower cell repeats a corner, with weight 0."""
        corners = np.empty(self.weights.shape, np.int64)
        for k, cells in topology_of(self.mesh).simplices.items():
            here = slice(None) if (self.dimension == k).all() else self.dimension == k
            corners[here] = cells[self.cell[here]][:, np.minimum(np.arange(self.mesh.dimension + 1), k)]
        return corners

    def only(self, which: Indices) -> Location:
        """The location of the points with these indices."""
        columns: tuple[NDArray[Any], ...] = self.weights, self.dimension, self.cell, self.found, self.near
        return Location(self.mesh, *(column.take(which, axis=0) for column in columns))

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
    if array.ndim < 2:  # Many points on a line, or else one point, or none.
        is_many = span_of(mesh) == 1 and (columns == 1 or array.size != columns)
        array = array.reshape((-1, 1) if is_many else (1, -1) if array.size else (0, columns))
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
    if array.shape[1] == columns:
        return array.copy()
    full = np.empty((len(array), columns))
    full[:] = mesh.points[topology_of(mesh).simplices[mesh.dimension][0, 0]]
    full[:, : array.shape[1]] = array[:, :columns]
    return full


def _from_degrees(degrees: Floats) -> Floats:
    if (beyond := ~(np.isfinite(degrees[:, 0]) & (np.abs(degrees[:, 1]) <= 90))).any():
        raise DataError(
            f"Point {beyond.argmax()} is {degrees[beyond.argmax()].tolist()}, which is not on the Earth. "
            "Give the longitude first and then the latitude, both in degrees."
        )
    return to_space(degrees)


def locate(mesh: Mesh, points: ArrayLike, *, anywhere: bool = False) -> Location:
    """The cell that holds each point; on a surface or a curve, or with ``anywhere``, the nearest one."""
    location, order = locate_in_order(mesh, points, anywhere=anywhere)
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return location.only(places)


def locate_in_order(mesh: Mesh, points: ArrayLike, *, anywhere: bool = False) -> tuple[Location, Indices]:
    """`locate` for ``points[order]``, and that order. It keeps neighbors together, which spares the cache."""
    search = derived(mesh, _prepare_search)
    queries = query_points(mesh, points)[:, : span_of(mesh)] - search.center
    order = _along_a_curve(queries)
    queries, count = queries.take(order, axis=0), len(order)
    weights, dimension = np.zeros((count, mesh.dimension + 1)), np.full(count, mesh.dimension)
    cell, squares = np.zeros(count, np.int64), np.empty(count)

    def find(which: slice | Indices, distance: float) -> None:
        batch = queries[which]
        reach = np.full(len(batch), distance**2)
        for k, tree in search.trees.items():
            rows, shares = nearest_cells(tree, batch, (1e-15 * search.extent) ** 2, reach)
            hit = slice(None) if (rows >= 0).all() else rows >= 0
            at = which if isinstance(hit, slice) else np.arange(count)[which][hit]
            dimension[at], cell[at], weights[at] = k, rows[hit], shares[hit, : weights.shape[1]]
        squares[which] = np.where(reach < distance**2, reach, np.inf)

    has_outside = fills_space(mesh) and not anywhere
    with progress("Locating points", count) as report:
        for start in range(0, count, _QUERIES_PER_CALL):
            find(slice(start, start + _QUERIES_PER_CALL), search.slack if fills_space(mesh) else np.inf)
            report(min(start + _QUERIES_PER_CALL, count))
        if len(outside := np.flatnonzero(squares == np.inf)):
            find(outside, _BULGE_IN_EXTENTS * search.extent if has_outside else np.inf)
    found, near = squares < np.inf, squares < np.inf
    location = Location(mesh, weights, dimension, cell, found, near)
    if has_outside and len(outside):
        sizes = np.linalg.norm(np.ptp(mesh.points[location.only(outside).corners], axis=1), axis=1)
        found[outside], near[outside] = False, squares[outside] <= (_BULGE_IN_CELLS * sizes) ** 2
    return location, order


def in_cells(mesh: Mesh, k: int, rows: Indices, weights: ArrayLike) -> Location:
    """The points with these weights, shape (q, k + 1) or (k + 1,), in these simplices of dimension k."""
    shares, found = np.zeros((len(rows), mesh.dimension + 1)), np.ones(len(rows), bool)
    shares[:, : k + 1] = weights
    return Location(mesh, shares, np.full(len(rows), k), rows, found, found)


def _along_a_curve(points: Floats) -> Indices:
    """An order of the points along Morton's curve, which visits one small box after another."""
    if len(points) < 100:
        return np.arange(len(points))
    columns = points.shape[1]
    bits = min(30 // columns, 12)
    spread = sum((np.arange(1 << bits) >> bit & 1) << columns * bit + 32 for bit in range(bits))
    keys = np.arange(len(points))
    for shift, column in enumerate(points.T):
        low, high = np.quantile(column[:: 1 + len(column) // 1000], [0.002, 0.998])
        steps = (np.clip(column, low, high) - low) / (high - low or 1.0) * ((1 << bits) - 1)
        keys |= np.take(spread << shift, steps.astype(np.intp))
    keys.sort()
    return keys & 0xFFFFFFFF


def _prepare_search(mesh: Mesh) -> _Search:
    topology = topology_of(mesh)
    points = mesh.points[:, : span_of(mesh)]
    low, high = points[topology.in_use].min(axis=0), points[topology.in_use].max(axis=0)
    extent, center = float((high - low).max()), np.clip(0.0, low, high)
    slack = 1e-9 * extent + 4 * float(np.spacing(np.abs([low, high]).max()))
    centered = np.ascontiguousarray(points - center)
    trees = {k: build_tree(centered, cells) for k, cells in topology.simplices.items()}
    return _Search(center, slack, extent, trees)
