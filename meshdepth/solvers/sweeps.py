"""The marching loop: pop the least vertex, and visit the cells around it.

Normally the popped vertex updates its neighbors. A stale one *pulls* instead: its neighbors update it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.mesh.vectors import minus
from meshdepth.runtime.jit import inline, kernel
from meshdepth.solvers.front import Front, position, try_corner, try_edge, try_triangle
from meshdepth.solvers.heap import pop
from meshdepth.solvers.stars import Indices
from meshdepth.solvers.unfolding import Virtual, unfolded_ends
from meshdepth.solvers.updates import Corner


class Cells(NamedTuple):
    """A `Star` with the cost at each corner of each cell, or with no rows of costs if the cost is continuous."""

    starts: Indices
    rows: Indices
    costs: NDArray[np.float64]


@kernel
def advance(
    front: Front,
    segments: Cells | None,
    triangles: Cells | None,
    virtual: Virtual | None,
    tetrahedra: Cells | None,
    level: float,
    budget: int,
) -> tuple[float, int]:
    """Pop up to ``budget`` vertices, and give the level reached and the number popped.

    The code for a kind of cell that is None is not compiled.
    """
    popped = 0
    while popped < budget and front.heap.length[0] > 0:
        vertex = np.uint32(pop(front.heap))
        node, status = front.nodes[vertex], front.status[vertex]
        pulling = status.stale
        if pulling:
            node.value = np.inf
        else:
            level = max(level, node.value)
        status.pops += 1
        popped += 1

        if segments is not None:
            _visit_segments(front, segments, vertex, pulling, level)
        if triangles is not None:
            _visit_triangles(front, triangles, vertex, pulling, level)
        if virtual is not None:
            _visit_virtual_triangles(front, virtual, vertex, pulling, level)
        if tetrahedra is not None:
            _visit_tetrahedra(front, tetrahedra, vertex, pulling, level)
        status.stale = False
    return level, popped


@inline
def _visit_segments(front: Front, cells: Cells, vertex: np.uint32, pulling: bool, level: float) -> None:
    for row in range(cells.starts[vertex], cells.starts[vertex + 1]):
        x, cost, a = _roles(front, cells, vertex, row, 0, pulling)
        if a.value <= level and a.value < front.nodes[x].value:
            try_corner(front, x, cost, a)


@inline
def _visit_triangles(front: Front, cells: Cells, vertex: np.uint32, pulling: bool, level: float) -> None:
    for row in range(cells.starts[vertex], cells.starts[vertex + 1]):
        for column in range(2):
            x, cost, a = _roles(front, cells, vertex, row, column, pulling)
            ahead = a.value < front.nodes[x].value
            if a.value <= level and (ahead or front.status[x].reopens):
                b = _corner(front, cells, row, 1 - column, x)
                if b.value <= level:
                    try_edge(front, x, cost, a, b, 0.0)
                if ahead:
                    try_corner(front, x, cost, a)


@inline
def _visit_virtual_triangles(
    front: Front, virtual: Virtual, vertex: np.uint32, pulling: bool, level: float
) -> None:
    for member in range(virtual.starts[vertex], virtual.starts[vertex + 1]):
        triangle = virtual.members[member]
        x, i, j = virtual.vertices[triangle, 0], virtual.vertices[triangle, 1], virtual.vertices[triangle, 2]
        target, near, far = front.nodes[x], front.nodes[i], front.nodes[j]
        if (
            virtual.usable[triangle]
            and (x == vertex) == pulling
            and far.value <= level
            and far.value < target.value
        ):
            to_near, to_far = unfolded_ends(virtual.geometry, triangle)
            a, b = (
                Corner(np.int64(i), to_near, near.value, near.cost),
                Corner(np.int64(j), to_far, far.value, far.cost),
            )
            if a.value <= level:
                try_edge(front, x, target.cost, a, b, virtual.geometry[triangle, 6])
            try_corner(front, x, target.cost, b)


@inline
def _visit_tetrahedra(front: Front, cells: Cells, vertex: np.uint32, pulling: bool, level: float) -> None:
    for row in range(cells.starts[vertex], cells.starts[vertex + 1]):
        for column in range(3):
            x, cost, a = _roles(front, cells, vertex, row, column, pulling)
            if a.value > level:
                continue
            b, c = (
                _corner(front, cells, row, (column + 1) % 3, x),
                _corner(front, cells, row, (column + 2) % 3, x),
            )
            if max(b.value, c.value) <= level:
                try_triangle(front, x, cost, a, b, c)
            for other in b, c:
                if other.value <= level:
                    try_edge(front, x, cost, a, other, 0.0)
            if a.value < front.nodes[x].value:
                try_corner(front, x, cost, a)


@inline
def _roles(
    front: Front, cells: Cells, vertex: np.uint32, row: int, column: int, pulling: bool
) -> tuple[np.uint32, float, Corner]:
    """Of the popped vertex and a neighbor: the one to update, its cost, and the other as seen from it."""
    neighbor = cells.rows[row, column]
    x, x_place, a, a_place = (
        (vertex, 0, neighbor, column + 1) if pulling else (neighbor, column + 1, vertex, 0)
    )
    return (
        x,
        _cost(front, cells, row, x_place, x),
        _seen_from(front, x, a, _cost(front, cells, row, a_place, a)),
    )


@inline
def _corner(front: Front, cells: Cells, row: int, column: int, x: np.uint32) -> Corner:
    vertex = cells.rows[row, column]
    return _seen_from(front, x, vertex, _cost(front, cells, row, column + 1, vertex))


@inline
def _seen_from(front: Front, x: np.uint32, vertex: np.uint32, cost: float) -> Corner:
    node = front.nodes[vertex]
    return Corner(np.int64(vertex), minus(position(node), position(front.nodes[x])), node.value, cost)


@inline
def _cost(front: Front, cells: Cells, row: int, place: int, vertex: np.uint32) -> float:
    """The cost at a vertex of a row's cell, which stands ``place`` after the row's own vertex."""
    if len(cells.costs) == 0:
        return front.nodes[vertex].cost
    width = cells.rows.shape[1]
    corner = np.int64(cells.rows[row, width - 1])
    return cells.costs[corner >> 2, ((corner & 3) + place) % width]
