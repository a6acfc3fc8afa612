"""The marching loop: pop the least vertex, and visit the cells around it.

Normally the popped vertex updates its neighbors. A stale one *pulls* instead: its neighbors update it.
"""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.mesh.vectors import minus
from meshdepth.runtime.jit import inline, kernel, prefetch
from meshdepth.solvers.heap import pop
from meshdepth.solvers.marching.faces import try_corner, try_edge, try_triangle
from meshdepth.solvers.marching.front import Front, Visit, has_settled, position
from meshdepth.solvers.marching.stars import Indices
from meshdepth.solvers.marching.unfolding import Virtual, is_obtuse, unfolded_ends
from meshdepth.solvers.marching.updates import Corner

_USUAL_DEGREE = 6


class Cells(NamedTuple):
    """A `Star` with the cost at each corner of each cell. A continuous cost has None."""

    starts: Indices
    rows: Indices
    costs: Floats | None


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
        # A vertex below the level may have served its neighbors already.
        first = status.pops == 0 and node.value >= level and not status.stale
        if status.stale:
            node.value = np.inf
        else:
            level = max(level, node.value)
        if not first:
            status.second_order &= has_settled(status)
        visit = Visit(vertex, level, first, status.stale)
        status.pops += 1
        popped += 1

        if segments is not None:
            _visit_segments(front, segments, visit)
        if triangles is not None:
            _prefetch_next(front, triangles)
            if first:  # Nearly always; the constants make for a leaner copy.
                _visit_triangles(front, triangles, Visit(vertex, level, True, False))
            else:
                _visit_triangles(front, triangles, visit)
        if virtual is not None:
            prefetch(virtual.starts, front.heap.items[0])
            _visit_virtual_triangles(front, virtual, visit)
        if tetrahedra is not None:
            _visit_tetrahedra(front, tetrahedra, visit)
        status.stale = False
    return level, popped


@inline
def _prefetch_next(front: Front, triangles: Cells) -> None:
    """Load the stars of the vertices next in the heap, and the neighbors of the very next."""
    for slot in range(1, 5):
        start = triangles.starts[front.heap.items[slot]]
        prefetch(triangles.rows, start)
        prefetch(triangles.rows, start + _USUAL_DEGREE - 1)
    start = triangles.starts[front.heap.items[0]]
    for row in range(_USUAL_DEGREE):
        neighbor = triangles.rows[min(start + row, len(triangles.rows) - 1), 0]
        prefetch(front.nodes, neighbor)
        prefetch(front.status, neighbor)
        prefetch(front.heap.slots, neighbor)
        prefetch(triangles.starts, neighbor)


@inline
def _visit_segments(front: Front, cells: Cells, visit: Visit) -> None:
    for row in range(cells.starts[visit.vertex], cells.starts[visit.vertex + 1]):
        x, cost, a = _roles(front, cells, visit, row, 0)
        if a.value <= visit.level:
            try_corner(front, visit, x, cost, a)


@inline
def _visit_triangles(front: Front, cells: Cells, visit: Visit) -> None:
    for row in range(cells.starts[visit.vertex], cells.starts[visit.vertex + 1]):
        for column in range(2):
            x, cost, a = _roles(front, cells, visit, row, column)
            ahead = a.value < front.nodes[x].value or not visit.first
            if (ahead or front.status[x].reopens) and a.value <= visit.level:
                b = _corner(front, cells, row, 1 - column, x)
                if b.value <= visit.level:
                    try_edge(front, visit, x, cost, a, b, 0.0)
                try_corner(front, visit, x, cost, a)


@inline
def _visit_virtual_triangles(front: Front, virtual: Virtual, visit: Visit) -> None:
    for member in range(virtual.starts[visit.vertex], virtual.starts[visit.vertex + 1]):
        triangle, vertices = virtual.members[member], virtual.vertices
        x, i, j = vertices[triangle, 0], vertices[triangle, 1], vertices[triangle, 2]
        target, near, far = front.nodes[x], front.nodes[i], front.nodes[j]
        ahead = visit.level < target.value or not visit.first
        if (x == visit.vertex) != visit.pulling or not virtual.usable[triangle]:
            continue
        if ahead and far.value <= visit.level:
            to_near, to_far = unfolded_ends(virtual.geometry, triangle)
            a = Corner(np.int64(i), to_near, near.value, near.cost)
            b = Corner(np.int64(j), to_far, far.value, far.cost)
            if a.value <= visit.level:
                try_edge(front, visit, x, target.cost, a, b, virtual.geometry[triangle, 6])
            try_corner(front, visit, x, target.cost, b)


@inline
def _visit_tetrahedra(front: Front, cells: Cells, visit: Visit) -> None:
    for row in range(cells.starts[visit.vertex], cells.starts[visit.vertex + 1]):
        for column in range(3):
            x, cost, a = _roles(front, cells, visit, row, column)
            b = _corner(front, cells, row, (column + 1) % 3, x)
            c = _corner(front, cells, row, (column + 2) % 3, x)
            ahead = a.value < front.nodes[x].value or not visit.first
            obtuse = is_obtuse(a.offset, b.offset) | is_obtuse(a.offset, c.offset)
            if (ahead | obtuse) and a.value <= visit.level:
                if max(b.value, c.value) <= visit.level:
                    try_triangle(front, visit, x, cost, a, b, c)
                for other in b, c:
                    if other.value <= visit.level:
                        try_edge(front, visit, x, cost, a, other, 0.0)
                if ahead:
                    try_corner(front, visit, x, cost, a)


@inline
def _roles(
    front: Front, cells: Cells, visit: Visit, row: int, column: int
) -> tuple[np.uint32, float, Corner]:
    """Of the popped vertex and a neighbor: the one to update, its cost, and the other as seen from it."""
    x, x_place, a, a_place = cells.rows[row, column], column + 1, visit.vertex, 0
    if visit.pulling:
        x, x_place, a, a_place = a, a_place, x, x_place
    source = _seen_from(front, x, a, _cost(front, cells.rows, cells.costs, row, a_place, a))
    return x, _cost(front, cells.rows, cells.costs, row, x_place, x), source


@inline
def _corner(front: Front, cells: Cells, row: int, column: int, x: np.uint32) -> Corner:
    vertex = cells.rows[row, column]
    return _seen_from(front, x, vertex, _cost(front, cells.rows, cells.costs, row, column + 1, vertex))


@inline
def _seen_from(front: Front, x: np.uint32, vertex: np.uint32, cost: float) -> Corner:
    node = front.nodes[vertex]
    return Corner(np.int64(vertex), minus(position(node), position(front.nodes[x])), node.value, cost)


@inline
def _cost(
    front: Front, rows: Indices, costs: Floats | None, row: int, place: int, vertex: np.uint32
) -> float:
    """The cost at a vertex of a row's cell, which stands ``place`` after the row's own vertex."""
    if costs is None:
        return front.nodes[vertex].cost
    width = rows.shape[1]
    corner = np.int64(rows[row, width - 1])
    return costs[corner >> 2, ((corner & 3) + place) % width]
