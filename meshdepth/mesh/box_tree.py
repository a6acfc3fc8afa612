"""A tree of oriented boxes around simplices, for finding the cell nearest to a point.

Each node halves its cells, so grading does not deepen the tree. Around thin cells the box is turned to
lie along them: upright boxes around a fan of slivers would all overlap.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.mesh.closest import Weights, closest_in_tetrahedron, closest_on_segment, closest_on_triangle
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, row, scaled
from meshdepth.runtime.jit import inline, kernel
from meshdepth.runtime.threads import in_ranges

_LEAF_SIZE = 8
_CLEAR = 1e-6  # A point with no smaller weight is in one cell only.
_THIN = 0.1  # height over length


class BoxTree(NamedTuple):
    """Node i has the children 2i and 2i + 1; the root is 1, and the second half are the leaves."""

    points: Floats
    cells: NDArray[np.int32]  # in the order of the leaves
    rows: NDArray[np.int64]  # where each cell stood in the input
    boxes: Floats  # (nodes, 3, 5): for each axis, its direction and the least and greatest extent along it


def build_tree(points: Floats, cells: NDArray[np.int32]) -> BoxTree:
    """The tree around these cells, which all have the same dimension."""
    depth = max(0, (len(cells) - 1) // _LEAF_SIZE).bit_length()
    rows, boxes = np.arange(len(cells)), np.zeros((2 << depth, 3, 5))
    centers = points.take(cells[:, 0], axis=0)
    for corner in cells.T[1:]:
        centers += points.take(corner, axis=0)

    def on_level(level: int, work: Callable[[int, int, int], None]) -> None:
        nodes = 1 << level
        in_ranges(partial(work, nodes), nodes, least_share=max(1, 20_000 * nodes // len(cells)))

    for level in range(depth):
        on_level(level, partial(_halve, centers, rows))
    cells = cells.take(rows, axis=0)
    for level in range(depth, -1, -1):
        on_level(level, partial(_enclose, points, cells, boxes))
    return BoxTree(points, cells, rows, boxes)


def nearest_cells(
    tree: BoxTree, queries: Floats, touching: float | Floats, reach: Floats, *, settles_ties: bool = True
) -> tuple[NDArray[np.int64], Floats]:
    """For each query, the nearest cell (-1 if none is within reach) and the weights of its corners.

    ``reach`` holds squared distances, and is lowered to those found. A cell within the squared distance
    ``touching`` ends the search. Without ``settles_ties``, the other queries may decide which.
    """
    enough = np.array(np.broadcast_to(touching, len(queries)))
    found, weights = np.full(len(queries), -1), np.zeros((len(queries), 4))

    def search(start: int, stop: int) -> None:
        share, stack = slice(start, stop), np.empty(128, np.int64)
        results = reach[share], found[share], weights[share]
        _search(*tree, queries[share], enough[share], settles_ties, *results, stack)

    in_ranges(search, len(queries), least_share=2000)
    return found, weights


@inline
def _cells_of(index: int, nodes_on_level: int, cell_count: int) -> tuple[int, int]:
    return index * cell_count // nodes_on_level, (index + 1) * cell_count // nodes_on_level


@kernel
def _halve(centers: Floats, rows: NDArray[np.int64], nodes_on_level: int, start: int, stop: int) -> None:
    """Partition the cells of each node at the median of its longest side, by quickselect."""
    for index in range(start, stop):
        low, end = _cells_of(index, nodes_on_level, len(rows))
        middle, high = _cells_of(2 * index, 2 * nodes_on_level, len(rows))[1], end - 1
        axis, longest = 0, -1.0
        for column in range(centers.shape[1]):
            least, greatest = np.inf, -np.inf
            for i in range(low, end):
                least, greatest = min(least, centers[i, column]), max(greatest, centers[i, column])
            if greatest - least > longest:
                axis, longest = column, greatest - least
        while low < high:
            # A scattered pivot, since cells often come sorted.
            pivot, i, j = centers[low + (low + high) * 40503 % (high - low + 1), axis], low, high
            while i <= j:
                while centers[i, axis] < pivot:
                    i += 1
                while centers[j, axis] > pivot:
                    j -= 1
                if i <= j:
                    rows[i], rows[j] = rows[j], rows[i]
                    for column in range(centers.shape[1]):
                        centers[i, column], centers[j, column] = centers[j, column], centers[i, column]
                    i, j = i + 1, j - 1
            low, high = (i if middle > j else low), (j if middle < i else high)


@kernel
def _enclose(
    points: Floats, cells: NDArray[np.int32], boxes: Floats, nodes_on_level: int, start: int, stop: int
) -> None:
    for index in range(start, stop):
        node = nodes_on_level + index
        first, end = _cells_of(index, nodes_on_level, len(cells))
        for side, axis in enumerate(_frame(points, cells, (first + end) // 2)):
            least, greatest = np.inf, -np.inf
            left, right = 2 * node, 2 * node + 1
            if left < len(boxes) and _axis(boxes, left, side) == axis and _axis(boxes, right, side) == axis:
                least = min(boxes[left, side, 3], boxes[right, side, 3])
                greatest = max(boxes[left, side, 4], boxes[right, side, 4])
            else:
                for cell in range(first, end):
                    for corner in range(cells.shape[1]):
                        extent = dot(row(points, cells[cell, corner]), axis)
                        least, greatest = min(least, extent), max(greatest, extent)
            boxes[node, side, 0], boxes[node, side, 1], boxes[node, side, 2] = axis
            boxes[node, side, 3], boxes[node, side, 4] = least, greatest


@inline
def _frame(points: Floats, cells: NDArray[np.int32], cell: int) -> tuple[Vector, Vector, Vector]:
    """Orthonormal axes along a thin cell, or else the coordinate axes."""
    origin, longest, widest = row(points, cells[cell, 0]), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for corner in range(1, cells.shape[1]):
        edge = minus(row(points, cells[cell, corner]), origin)
        longest = edge if dot(edge, edge) > dot(longest, longest) else longest
    first = scaled(longest, 1 / norm(longest))
    for corner in range(1, cells.shape[1]):
        edge = minus(row(points, cells[cell, corner]), origin)
        altitude = along(edge, first, -dot(edge, first))
        widest = altitude if dot(altitude, altitude) > dot(widest, widest) else widest
    third = cross(first, widest)
    third, height = scaled(third, 1 / norm(third)), norm(widest)
    if cells.shape[1] == 4:
        height = 0.0
        for corner in range(1, 4):
            height = max(height, abs(dot(minus(row(points, cells[cell, corner]), origin), third)))
    if height < _THIN * norm(longest) and norm(widest) > 1e-12 * norm(longest):
        return first, cross(third, first), third
    return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


@inline
def _axis(boxes: Floats, node: int, side: int) -> Vector:
    return boxes[node, side, 0], boxes[node, side, 1], boxes[node, side, 2]


@inline
def _squared_distance(boxes: Floats, node: int, point: Vector) -> float:
    total = 0.0
    for side in range(3):
        extent = dot(point, _axis(boxes, node, side))
        gap = max(boxes[node, side, 3] - extent, extent - boxes[node, side, 4], 0.0)
        total += gap * gap
    return total


@kernel
def _search(
    points: Floats,
    cells: NDArray[np.int32],
    rows: NDArray[np.int64],
    boxes: Floats,
    queries: Floats,
    enough: Floats,
    settles_ties: bool,
    reach: Floats,
    found: NDArray[np.int64],
    weights: Floats,
    stack: NDArray[np.int64],
) -> None:
    leaves = len(boxes) // 2
    last_leaf = 1
    for query in range(len(queries)):
        point, given_reach, touching = row(queries, query), reach[query], enough[query]
        # The last query's leaf is tried first, then the rest of the tree from there upward. A tie between
        # cells is settled from the root, so that no answer depends on the other queries.
        for start in last_leaf, 1:
            best, waiting, node = given_reach, 1, start
            while node > 1:
                waiting, node = waiting + 1, node >> 1
            for level in range(waiting):
                stack[waiting - 1 - level] = start >> level - 1 ^ 1 if level else start
            is_clear = True
            while waiting > 0 and best > touching:
                waiting -= 1
                node = stack[waiting]
                if _squared_distance(boxes, node, point) >= best:
                    continue
                if node < leaves:
                    left, right = 2 * node, 2 * node + 1
                    nearer = _squared_distance(boxes, right, point) < _squared_distance(boxes, left, point)
                    stack[waiting], stack[waiting + 1] = right - nearer, left + nearer
                    waiting += 2
                    continue
                first, end = _cells_of(node - leaves, leaves, len(cells))
                for cell in range(first, end):
                    square, w = _closest(points, cells, cell, point, best)
                    if square < best:
                        best, found[query], last_leaf = square, rows[cell], node
                        weights[query, 0], weights[query, 1], weights[query, 2], weights[query, 3] = w
                        is_clear = min(w[0], w[1], w[cells.shape[1] - 2], w[cells.shape[1] - 1]) > _CLEAR
                        if square <= touching:
                            break
            reach[query] = best
            if is_clear or start == 1 or not settles_ties:
                break


@inline
def _closest(
    points: Floats, cells: NDArray[np.int32], cell: int, point: Vector, reach: float
) -> tuple[float, Weights]:
    a, b = minus(row(points, cells[cell, 0]), point), minus(row(points, cells[cell, 1]), point)
    if cells.shape[1] == 2:
        return closest_on_segment(a, b)
    c = minus(row(points, cells[cell, 2]), point)
    if cells.shape[1] == 3:
        return closest_on_triangle(a, b, c, reach)
    return closest_in_tetrahedron(a, b, c, minus(row(points, cells[cell, 3]), point), reach)
