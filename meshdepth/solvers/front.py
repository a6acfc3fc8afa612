"""The state of a march, and the updates of one vertex from a corner, an edge or a triangle.

A vertex counts as accepted when its value is at most the *level*, the largest value popped so far.
An acute face cannot lower a vertex below its own values, so there each vertex is popped once. Two
safety nets cover the rest:

- An obtuse face may lower an accepted vertex, which then goes back into the heap.
- At second order a drop upstream can raise a value downstream. So each vertex remembers the face that
  its value came from. If that face later gives more, the vertex is *stale* and is computed afresh.
"""

from math import isnan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.mesh.vectors import Vector, along, dot, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.heap import Heap, push
from meshdepth.solvers.unfolding import is_obtuse
from meshdepth.solvers.updates import (
    Corner,
    arrival,
    cost_gradient_in_tetrahedron,
    cost_gradient_in_triangle,
    over_edge,
    over_triangle,
)

# All that an update reads of a vertex fills one cache line. Where the cost jumps, it is nan here.
NODE = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "cost", "value", "gx", "gy", "gz")], align=True
)
STATUS = np.dtype(
    [(name, np.uint16) for name in ("origin", "pops", "rises")]
    + [("reopens", np.bool_), ("stale", np.bool_)],
    align=True,
)

_TOLERANCE = 1e-13
_MOST_RISES = 40
_MOST_POPS = 1000


class Front(NamedTuple):
    """Everything that a march changes, and the little that it needs besides the stencils."""

    nodes: NDArray[Any]
    status: NDArray[Any]
    heap: Heap
    chords: NDArray[np.int64]  # sorted keys, see `chord_key`; the last is a sentinel
    clearances: NDArray[np.float64]
    second_order: bool


class Visit(NamedTuple):
    """One pop. Usually it is the vertex's first, and then only the neighbors ahead of it can change."""

    vertex: np.uint32
    level: float
    first: bool
    pulling: bool


@inline
def position(node: Any) -> Vector:
    return node.x, node.y, node.z


@inline
def is_unstable(front: Front, status: Any) -> bool:
    """Whether second order has failed to settle at a vertex, as it may among very thin tetrahedra."""
    return front.second_order and (status.rises > _MOST_RISES or status.pops > _MOST_POPS)


@inline
def try_corner(front: Front, visit: Visit, x: Index, cost: float, a: Corner) -> None:
    """Update x along its edge to a."""
    length = norm(a.offset)
    value = a.value + length * (cost + a.cost) / 2
    if _improves(front, visit, x, value, _name(a)):
        _store(front, x, value, scaled(a.offset, -cost / length if length > 0 else 0.0))


@inline
def try_edge(front: Front, visit: Visit, x: Index, cost: float, a: Corner, b: Corner, hidden: float) -> None:
    """Update x from inside the edge ab, of which a share next to a may be hidden."""
    obtuse = front.status[x].reopens and is_obtuse(a.offset, b.offset)
    floor = min(a.value, b.value) if obtuse else max(a.value, b.value)
    value, share = np.inf, 0.0
    if floor < front.nodes[x].value:
        value, share = over_edge(a, b, cost, _bend(front, a, b, cost))
        value = max(value, floor) if share > hidden else np.inf
    if _improves(front, visit, x, value, _name(a) + _name(b)):
        foot, foot_cost = (
            along(a.offset, minus(b.offset, a.offset), share),
            a.cost + share * (b.cost - a.cost),
        )
        _store(front, x, value, arrival(foot, cost, foot_cost, cost_gradient_in_triangle(a, b, cost)))


@inline
def try_triangle(front: Front, visit: Visit, x: Index, cost: float, a: Corner, b: Corner, c: Corner) -> None:
    """Update x from inside the triangle abc."""
    floor = _causal_floor(a, b, c)
    value, lam, mu = np.inf, 0.0, 0.0
    if floor < front.nodes[x].value:
        bends = _bend(front, a, b, cost), _bend(front, a, c, cost), _bend(front, b, c, cost)
        value, lam, mu = over_triangle(a, b, c, cost, bends)
        value = max(value, floor)
    if _improves(front, visit, x, value, _name(a) + _name(b) + _name(c)):
        foot = along(along(scaled(a.offset, 1 - lam - mu), b.offset, lam), c.offset, mu)
        foot_cost = (1 - lam - mu) * a.cost + lam * b.cost + mu * c.cost
        gradient = arrival(foot, cost, foot_cost, cost_gradient_in_tetrahedron(a, b, c, cost))
        _store(front, x, value, gradient)


@inline
def _causal_floor(a: Corner, b: Corner, c: Corner) -> float:
    """A path that arrives through a face passes each corner that is acute to both of the others."""
    ab, ac, bc = is_obtuse(a.offset, b.offset), is_obtuse(a.offset, c.offset), is_obtuse(b.offset, c.offset)
    return max(
        min(a.value, b.value, c.value),
        0.0 if ab or ac else a.value,
        0.0 if ab or bc else b.value,
        0.0 if ac or bc else c.value,
    )


@inline
def _name(corner: Corner) -> np.int64:
    """A hash of a vertex and its cost. A face is known by the sum of these; a clash only costs time."""
    product = (corner.vertex + np.float64(corner.cost).view(np.int64)) * 0x61C8864680B583EB
    return (product ^ (product >> 29)) * 0x2545F4914F6CDD1D >> 32


@inline
def _improves(front: Front, visit: Visit, x: Index, value: float, face: Index) -> bool:
    """Whether x takes this value from this face. If its own face now gives more, x turns stale."""
    status, current = front.status[x], front.nodes[x].value
    origin = np.uint16(face | 1)  # Never zero: that is the origin of the boundary, which must not turn stale.
    # The tolerance grows with the pops, so that a loop of ever smaller drops comes to an end.
    tolerance = _TOLERANCE * (1 + status.pops / 100) ** 6 if status.pops > 0 else 0.0
    if value < current * (1 - tolerance):
        status.origin = origin
        return True
    may_rise = front.second_order and not (visit.first or status.stale)
    if may_rise and origin == status.origin and value > current * (1 + _TOLERANCE + tolerance):
        status.stale = True
        status.rises += 1
        push(front.heap, x, current)
    return False


@inline
def _store(front: Front, x: Index, value: float, gradient: Vector) -> None:
    node = front.nodes[x]
    node.value = value
    node.gx, node.gy, node.gz = gradient
    push(front.heap, x, value)


@inline
def _bend(front: Front, a: Corner, b: Corner, cost: float) -> float:
    """The second derivative of the depth along the edge ab, from the gradients at its ends."""
    if a.value == 0 and b.value == 0:
        return -4 * (a.cost + b.cost) * _clearance(front, int(a.vertex), int(b.vertex))
    if not front.second_order:
        return 0.0
    start, end = front.nodes[a.vertex], front.nodes[b.vertex]
    edge, rise = minus(position(end), position(start)), b.value - a.value
    from_a = 2 * (rise - dot((start.gx, start.gy, start.gz), edge))
    from_b = 2 * (dot((end.gx, end.gy, end.gz), edge) - rise)
    # The boundary has no gradient, and at a jump in the cost it holds on one side only.
    known_a, known_b = a.value > 0 and not isnan(start.cost), b.value > 0 and not isnan(end.cost)
    if known_a and known_b:
        bend = _limited(from_a, from_b)
    else:
        # One gradient alone is not trusted to show a dip below both ends.
        bend = min(from_a if known_a else from_b if known_b else 0.0, 2 * abs(rise))
    return bend * _smoothness(min(cost, a.cost, b.cost), max(cost, a.cost, b.cost))


@inline
def _limited(one: float, other: float) -> float:
    """The mean of two estimates, kept within twice each of them: zero if they differ in sign."""
    low, high = 2 * min(max(one, other), 0.0), 2 * max(min(one, other), 0.0)
    return min(max((one + other) / 2, low), high)


@inline
def _smoothness(least_cost: float, greatest_cost: float) -> float:
    """1 while the cost varies less than twofold in a cell, falling to 0 at fourfold."""
    if 2 * least_cost > greatest_cost:
        return 1.0
    return 4 * least_cost / greatest_cost - 1 if 4 * least_cost > greatest_cost else 0.0


@inline
def _clearance(front: Front, a: int, b: int) -> float:
    """How far the middle of an edge between two boundary vertices is from the boundary."""
    key, low, high = min(a, b) << 32 | max(a, b), 0, len(front.chords) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if front.chords[middle] < key else (low, middle)
    return front.clearances[low] if front.chords[low] == key else 0.0
