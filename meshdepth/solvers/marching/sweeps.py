"""The marching loop: pop the least vertex, and visit the cells around it.

Normally the popped vertex updates its neighbors. A stale one *pulls* instead: its neighbors update it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.mesh.vectors import minus, row
from meshdepth.runtime.jit import Index, Unrolled, inline, kernel, prefetch
from meshdepth.solvers.heap import pop, push
from meshdepth.solvers.marching.faces import TIGHT, try_corner, try_edge, try_triangle
from meshdepth.solvers.marching.front import (
    LOADED,
    Front,
    Target,
    Visit,
    is_accepted,
    position,
)
from meshdepth.solvers.marching.signposts import BLIND, SHARP, SPREADS, WALL, set_heading
from meshdepth.solvers.marching.stars import Indices
from meshdepth.solvers.marching.unfolding import Strips, Virtual, cross_to, first_sides
from meshdepth.solvers.marching.updates import Corner

_USUAL_TRIANGLES, _USUAL_TETRAHEDRA = 6, 26  # at a vertex


class Cells(NamedTuple):
    """A `Star`, and what its cells cost."""

    starts: Indices
    rows: Indices
    reaches: NDArray[np.float32]  # the longest edge at each vertex
    costs: Floats | None  # at each corner of each cell; None if the cost is continuous
    tensors: Floats | None  # of a metric that varies
    has_own_tensors: bool  # They are per cell, not per vertex.


class Supply(NamedTuple):
    """What the vertices are loaded from: all at the start, or each as the front nears it."""

    points: Floats
    kinds: NDArray[np.uint8]
    order: Indices
    costs: Floats  # per point of the mesh; nan at a jump
    is_lazy: bool


@kernel
def advance(
    front: Front,
    supply: Supply,
    segments: Cells | None,
    triangles: Cells | None,
    virtual: Virtual | None,
    tetrahedra: Cells | None,
    limit: float,
    budget: int,
) -> int:
    """Pop up to ``budget`` vertices, none beyond the limit, and give their number.

    The code for a kind of cell that is None is not compiled.
    """
    popped = 0
    while popped < budget and front.heap.length[0] > 0 and front.heap.keys[0] <= limit:
        vertex = np.uint32(pop(front.heap))
        status = front.status[vertex]
        visit = Visit(vertex, status.pops == 0 and not status.stale, status.stale)
        if status.stale:
            front.nodes[vertex].value = np.inf
        elif tetrahedra is not None and not (status.enclosed or status.reopens):
            # Inside a solid, only such a vertex needs the edges around it.
            visit = Visit(vertex, True, True)
            push(front.heap, vertex, front.nodes[vertex].value)
        status.reopens |= not status.enclosed
        if not visit.pulling:
            status.pops += 1
            popped += 1

        if segments is not None:
            _load_star(front, supply, segments, vertex)
            _visit(front, segments, (0,), visit)
        if triangles is not None:
            _prefetch_next(front, triangles, _USUAL_TRIANGLES)
            _load_star(front, supply, triangles, vertex)
            if status.kind & SHARP:
                set_heading(front.signposts, front.nodes, vertex)
            _visit(front, triangles, (0, 0), visit)
        if virtual is not None:
            prefetch(virtual.starts, front.heap.items[0])
            _visit_strips(front, supply, virtual, visit)
        if tetrahedra is not None:
            _prefetch_next(front, tetrahedra, _USUAL_TETRAHEDRA)
            _load_star(front, supply, tetrahedra, vertex)
            _visit(front, tetrahedra, (0, 0, 0), visit)
        status.stale = False
    return popped


@kernel
def load(
    nodes: NDArray[Any], status: NDArray[Any], supply: Supply, vertices: Indices | None, start: int, stop: int
) -> None:
    """Load a range of these vertices, or of all."""
    for index in range(start, stop):
        _load(nodes, status, supply, np.uint32(index) if vertices is None else vertices[index])


@inline
def _load(nodes: NDArray[Any], statuses: NDArray[Any], supply: Supply, vertex: np.uint32) -> None:
    node, status = nodes[vertex], statuses[vertex]
    if not status.kind & LOADED:
        node.x, node.y, node.z = row(supply.points, vertex)
        node.cost, node.value = supply.costs[supply.order[vertex]], np.inf
        node.gx = node.gy = node.gz = 0.0
        status.kind = LOADED | supply.kinds[vertex] | (SPREADS | BLIND | WALL) * np.isnan(node.cost)
        status.reopens |= status.kind & WALL > 0


@inline
def _load_star(front: Front, supply: Supply, cells: Cells, vertex: np.uint32) -> None:
    if supply.is_lazy:
        for i in range(cells.starts[vertex], cells.starts[vertex + 1]):
            for column in range(cells.rows.shape[1] - 1):
                _load(front.nodes, front.status, supply, cells.rows[i, column])


@inline
def _prefetch_next(front: Front, cells: Cells, usual_count: int) -> None:
    """Load the stars of the vertices next in the heap, and the neighbors of the very next."""
    for slot in range(1, 5):
        start = cells.starts[front.heap.items[slot]]
        for i in range(0, usual_count, 4):  # Four rows fit in a cache line.
            prefetch(cells.rows, start + i)
    prefetch(cells.reaches, front.heap.items[0])
    start = cells.starts[front.heap.items[0]]
    for i in range(usual_count):
        neighbor = cells.rows[np.uint32(min(start + i, len(cells.rows) - 1)), 0]
        prefetch(front.nodes, neighbor)
        prefetch(front.status, neighbor)
        prefetch(front.heap.slots, neighbor)
        prefetch(cells.starts, neighbor)


@inline
def _visit(front: Front, cells: Cells, width: Unrolled, visit: Visit) -> None:
    """Update from the faces of cells with ``len(width)`` further corners, the larger faces first."""
    others = len(width)
    if visit.first and not visit.pulling:  # Nearly always; the constants make for a leaner copy.
        triangles, edges, corners = _list_faces(front, cells, width, Visit(visit.vertex, True, False))
    else:
        triangles, edges, corners = _list_faces(front, cells, width, visit)
    if len(width) == 3:
        for index in range(triangles):
            i, column = front.tasks[2, index] >> 2, front.tasks[2, index] & 3
            x, a = _roles(front, cells, visit, i, column)
            b, c = (
                _corner(front, cells, i, (column + 1) % 3, x),
                _corner(front, cells, i, (column + 2) % 3, x),
            )
            try_triangle(front, cells.tensors, visit, x, a, b, c)
    if len(width) > 1:
        for index in range(edges):
            task = front.tasks[1, index]
            x, a = _roles(front, cells, visit, task >> 4, task >> 2 & 3)
            try_edge(
                front,
                cells.tensors,
                visit,
                x,
                a,
                _corner(front, cells, task >> 4, task & 3, x),
                0.0,
                others == 2,
            )
    for index in range(corners):
        i, column = front.tasks[0, index] >> 2, front.tasks[0, index] & 3
        front.status[cells.rows[i, column]].listed = False
        x, a = _roles(front, cells, visit, i, column)
        try_corner(front, cells.tensors, visit, x, a, True)


@inline
def _list_faces(front: Front, cells: Cells, width: Unrolled, visit: Visit) -> tuple[Index, Index, Index]:
    """List the triangles, edges and corners that are due, each as a row and columns, and count them.

    This avoids branches, since the processor could not predict them.
    """
    others, tasks, value = len(width), front.tasks, front.nodes[visit.vertex].value
    triangles = edges = corners = np.uint32(0)
    is_uniform = _is_none(cells.costs) & (not cells.has_own_tensors)  # Then an edge is the same in each cell.
    # A tight front can pass an earlier vertex before the corners of its face.
    is_tight = front.status[visit.vertex].curvature * cells.reaches[visit.vertex] > TIGHT
    for i in range(cells.starts[visit.vertex], cells.starts[visit.vertex + 1]):
        near = cells.rows[i, 0], cells.rows[i, 1 % others], cells.rows[i, 2 % others]
        has = is_accepted(front, near[0]), is_accepted(front, near[1]), is_accepted(front, near[2])
        values = front.nodes[near[0]].value, front.nodes[near[1]].value, front.nodes[near[2]].value
        for column in range(others):
            status, second, third = front.status[near[column]], (column + 1) % others, (column + 2) % others
            is_ahead = has[column] if visit.pulling else (value < values[column]) | (not visit.first)
            is_open = is_ahead if visit.pulling else is_ahead | (not has[column]) | status.reopens | is_tight

            is_new = is_ahead & (not status.listed)
            tasks[0, corners], status.listed = 4 * i + column, status.listed | is_new & is_uniform
            corners = np.uint32(corners + is_new)
            if others == 2:
                tasks[1, edges] = 16 * i + 4 * column + second
                edges = np.uint32(edges + (has[second] & is_open))
            if others == 3:
                is_open |= min(values[second], values[third]) < values[column]
                is_due = has[0] & (column == 0) & (not visit.first) if visit.pulling else is_open
                tasks[2, triangles] = 4 * i + column
                triangles = np.uint32(triangles + (has[second] & has[third] & is_due))
                if status.reopens or visit.pulling:
                    tasks[1, edges] = 16 * i + 4 * column + second
                    edges = np.uint32(edges + (has[second] & (has[column] | (not visit.pulling))))
                    tasks[1, edges] = 16 * i + 4 * column + third
                    edges = np.uint32(edges + (has[third] & (not visit.pulling)))
    return triangles, edges, corners


@inline
def _is_none(costs: Floats | None) -> bool:
    return costs is None


@inline
def _visit_strips(front: Front, supply: Supply, virtual: Virtual, visit: Visit) -> None:
    for member in range(virtual.starts[visit.vertex], virtual.starts[visit.vertex + 1]):
        strip = virtual.members[member]
        tip = virtual.strips.corners[strip, 0]
        if (tip == visit.vertex) == visit.pulling and virtual.usable[strip]:
            _load(front.nodes, front.status, supply, tip)
            is_open = front.status[tip].reopens or not (visit.first and is_accepted(front, tip))
            if is_open or front.nodes[visit.vertex].value < front.nodes[tip].value:
                _visit_strip(front, supply.points, virtual.strips, strip, visit)


@inline
def _visit_strip(front: Front, points: Floats, strips: Strips, strip: np.uint32, visit: Visit) -> None:
    """Update a strip's obtuse corner from its outer edges: from those at the popped vertex, or from all."""
    tip = strips.corners[strip, 0]
    x = Target(np.int64(tip), front.nodes[tip].cost, -1)
    left, right = first_sides(points, strips, strip)
    for slot in range(strips.starts[strip], strips.starts[strip + 1]):
        apex = strips.apexes[slot]
        crossing, is_new = cross_to(points, left, right, apex), visit.pulling or apex == visit.vertex
        if is_accepted(front, apex):
            b = Corner(np.int64(apex), crossing.flat, front.nodes[apex].value, front.nodes[apex].cost)
            for side, hidden in (left, crossing.hidden_left), (right, crossing.hidden_right):
                if hidden < 1 and (is_new or side.vertex == visit.vertex) and is_accepted(front, side.vertex):
                    near = front.nodes[side.vertex]
                    a = Corner(np.int64(side.vertex), side.flat, near.value, near.cost)
                    try_edge(front, None, visit, x, a, b, hidden, True)
            if is_new and min(crossing.hidden_left, crossing.hidden_right) < 1:
                try_corner(front, None, visit, x, b, False)
        is_passed = visit.vertex in (left.vertex, right.vertex)
        left, right = crossing.left, crossing.right
        if is_passed and visit.vertex not in (left.vertex, right.vertex):
            break


@inline
def _roles(front: Front, cells: Cells, visit: Visit, i: int, column: int) -> tuple[Target, Corner]:
    """Of the popped vertex and a neighbor: the one to update, and the other as seen from it."""
    x, x_place, a, a_place = np.int64(cells.rows[i, column]), column + 1, np.int64(visit.vertex), 0
    if visit.pulling:
        x, x_place, a, a_place = a, a_place, x, x_place
    cell = np.int64(cells.rows[i, -1] >> 2) if cells.has_own_tensors else -1
    source = _seen_from(front, x, a, _cost(front, cells.rows, cells.costs, i, a_place, a))
    return Target(x, _cost(front, cells.rows, cells.costs, i, x_place, x), cell), source


@inline
def _corner(front: Front, cells: Cells, i: int, column: int, x: Target) -> Corner:
    vertex = np.int64(cells.rows[i, column])
    return _seen_from(front, x.vertex, vertex, _cost(front, cells.rows, cells.costs, i, column + 1, vertex))


@inline
def _seen_from(front: Front, x: Index, vertex: Index, cost: float) -> Corner:
    node = front.nodes[vertex]
    return Corner(vertex, minus(position(node), position(front.nodes[x])), node.value, cost)


@inline
def _cost(front: Front, rows: Indices, costs: Floats | None, i: int, place: int, vertex: Index) -> float:
    """The cost at a vertex of a row's cell, which stands ``place`` after the row's own vertex."""
    if costs is None:
        return front.nodes[vertex].cost
    width = rows.shape[1]
    corner = np.int64(rows[i, width - 1])
    return costs[corner >> 2, ((corner & 3) + place) % width]
