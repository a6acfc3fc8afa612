"""Stars: for each vertex, the cells around it, numbered so that a march stays in the cache."""

from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Mask
from meshdepth.mesh.topology import runs_of
from meshdepth.mesh.vectors import Vector, dot, minus
from meshdepth.mesh.vectors import row as point_at
from meshdepth.runtime.jit import Unrolled, inline, kernel, prefetch, unrolled
from meshdepth.runtime.threads import in_ranges

# Unsigned, so that compiled code skips the test for a negative index.
Indices = NDArray[np.uint32]

_UNSEEN = np.uint32(0xFFFFFFFF)
# An angle counts as obtuse below a cosine of -1e-6, so that rounding does not decide on right angles.
_COSINE_SQUARED = 1e-12
_AHEAD = 8  # A mesher's numbering is scattered, so these loops ask for memory this many steps early.


class Star(NamedTuple):
    """One row for each corner of each cell. The rows of vertex v are ``starts[v]:starts[v + 1]``.

    A row holds the cell's other vertices, in cyclic order from v, and then 4 · cell + the place of v in it.
    """

    starts: Indices
    rows: Indices


def build_star(cells: NDArray[np.int32 | np.uint32], vertex_count: int) -> Star:
    """The star of every vertex. Rows keep the order of the cells, whatever the number of threads."""
    width, corners = unrolled(cells.shape[1]), cells.reshape(-1).view(np.uint32)

    def count(start: int, stop: int) -> tuple[int, Indices]:
        counts = np.zeros(vertex_count, np.uint32)
        _count_corners(corners[len(width) * start : len(width) * stop], counts)
        return start, counts

    cursors = dict(in_ranges(count, len(cells)))
    starts = running_starts(sum(cursors.values()))
    taken = starts[:-1]
    for start, counts in cursors.items():
        cursors[start], taken = taken.copy(), taken + counts

    rows = np.empty((cells.size, cells.shape[1]), np.uint32)
    in_ranges(lambda start, stop: _fill_rows(corners, width, start, stop, cursors[start], rows), len(cells))
    return Star(starts, rows)


def running_starts(counts: NDArray[np.integer] | int) -> Indices:
    """Where each run starts, if runs of these lengths are laid end to end, and where the last one ends."""
    starts = np.zeros(np.size(counts) + 1, np.uint32)
    np.cumsum(counts, dtype=np.uint32, out=starts[1:])
    return starts


def rows_of(star: Star, vertices: Indices) -> tuple[Indices, NDArray[np.int64]]:
    """The rows of these vertices, end to end, and for each row the place of its vertex among them."""
    rows, owners = runs_of(star.starts, vertices)
    return star.rows[rows], owners


def breadth_first(star: Star, seeds: NDArray[np.int64]) -> tuple[Star, Indices, Indices]:
    """Renumber a star breadth-first from the seeds. Give the old vertices in that order, and their ranks.

    That is nearly the order in which a front from the seeds will reach them.
    """
    vertex_count = len(star.starts) - 1
    order, ranks = np.empty(vertex_count + 1, np.uint32), np.full(vertex_count, _UNSEEN)
    order[: len(seeds)], ranks[seeds] = seeds, np.arange(len(seeds))
    renumbered = Star(np.zeros_like(star.starts), np.empty_like(star.rows))
    _search(*star, unrolled(star.rows.shape[1]), order, ranks, len(seeds), *renumbered)
    return renumbered, order[:-1], ranks


def measure(points: Floats, star: Star) -> tuple[NDArray[np.float32], Mask]:
    """The length of the longest edge at each vertex, and which rows are obtuse corners of triangles."""
    reaches, obtuse = np.empty(len(points), np.float32), np.zeros(len(star.rows), bool)
    in_ranges(partial(_measure, points, *star, unrolled(star.rows.shape[1]), reaches, obtuse), len(points))
    return reaches, obtuse


@inline
def is_obtuse(a: Vector, b: Vector) -> bool:
    """Whether the angle between two vectors is clearly above 90°."""
    product = dot(a, b)
    return (product < 0) & (product * product > _COSINE_SQUARED * dot(a, a) * dot(b, b))


@kernel
def _measure(
    points: Floats,
    starts: Indices,
    rows: Indices,
    width: Unrolled,
    reaches: NDArray[np.float32],
    obtuse: Mask,
    start: int,
    stop: int,
) -> None:
    for vertex in range(start, stop):
        longest, here, way = 0.0, point_at(points, np.uint32(vertex)), (0.0, 0.0, 0.0)
        for i in range(starts[vertex], starts[vertex + 1]):
            for column in range(len(width) - 1):
                last, way = way, minus(point_at(points, rows[i, column]), here)
                longest = max(longest, dot(way, way))
            if len(width) == 3:
                obtuse[i] = is_obtuse(last, way)
        reaches[vertex] = sqrt(longest)


@kernel
def _count_corners(corners: Indices, counts: Indices) -> None:
    for corner in range(len(corners)):
        counts[corners[corner]] += 1


@kernel
def _fill_rows(
    corners: Indices, width: Unrolled, start: int, stop: int, cursors: Indices, rows: Indices
) -> None:
    size = len(width)
    for cell in range(start, stop):
        first, soon, later = (
            size * cell,
            size * min(cell + _AHEAD, stop - 1),
            size * min(cell + 2 * _AHEAD, stop - 1),
        )
        for place in range(size):
            prefetch(cursors, corners[later + place])
            prefetch(rows, cursors[corners[soon + place]])
            row = cursors[corners[first + place]]
            cursors[corners[first + place]] += 1
            for column in range(size - 1):
                rows[row, column] = corners[first + (place + 1 + column) % size]
            rows[row, size - 1] = 4 * cell + place


@kernel
def _search(
    starts: Indices,
    rows: Indices,
    width: Unrolled,
    order: Indices,
    ranks: Indices,
    seen: int,
    new_starts: Indices,
    new_rows: Indices,
) -> None:
    spare, copy, last = 0, 0, len(width) - 1
    for head in range(len(ranks)):
        if head == seen:  # This component is done: go on with any vertex of another.
            while ranks[spare] != _UNSEEN:
                spare += 1
            order[seen], ranks[spare] = spare, seen
            seen += 1
        prefetch(starts, order[min(head + 2 * _AHEAD, seen - 1)])
        later, soon = order[min(head + _AHEAD, seen - 1)], order[min(head + _AHEAD // 2, seen - 1)]
        prefetch(rows, starts[later])
        prefetch(rows, starts[later + 1])
        for row in range(starts[soon], starts[soon + 1]):
            prefetch(ranks, rows[row, 0])

        for row in range(starts[order[head]], starts[order[head] + 1]):
            for column in range(last):
                neighbor = rows[row, column]
                if ranks[neighbor] == _UNSEEN:
                    order[seen], ranks[neighbor] = neighbor, seen
                    seen += 1
                new_rows[copy, column] = ranks[neighbor]
            new_rows[copy, last] = rows[row, last]
            copy += 1
        new_starts[head + 1] = copy
