"""The state of a march, and the rules by which a vertex takes a new value.

A vertex counts as accepted when its value is at most the *level*, the largest value popped so far.
An acute face cannot lower a vertex below its own values, so there each vertex is popped once. Two
safety nets cover the rest:

- An obtuse face may lower an accepted vertex, which then goes back into the heap.
- At second order a drop upstream can raise a value downstream. So each vertex remembers the face that
  its value came from. If that face later gives more, the vertex is *stale* and is computed afresh.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.mesh.vectors import Vector
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.heap import Heap, push
from meshdepth.solvers.marching.updates import Corner

# All that an update reads of a vertex fills one cache line. Where the cost jumps, it is nan here.
NODE = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "cost", "value", "gx", "gy", "gz")], align=True
)
STATUS = np.dtype(
    [("origin", np.uint16), ("pops", np.uint16), ("rises", np.uint8)]
    + [(flag, np.bool_) for flag in ("second_order", "reopens", "stale")],
    align=True,
)

_TOLERANCE = 1e-13
_NEGLIGIBLE = 1e-3
_MOST_RISES = 100
_MOST_POPS = 1000


class Front(NamedTuple):
    """Everything that a march changes, and the little that it needs besides the stencils."""

    nodes: NDArray[Any]
    status: NDArray[Any]
    heap: Heap
    chords: NDArray[np.int64]  # sorted, as lower vertex << 32 | higher; the last is a sentinel
    clearances: Floats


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
def has_settled(status: Any) -> bool:
    """False once a vertex has changed so often that second order must be unstable there."""
    return status.rises <= _MOST_RISES and status.pops <= _MOST_POPS


@inline
def label(corner: Corner) -> np.int64:
    """A hash of a vertex and its cost. A face is known by the sum of these; a clash only costs time."""
    product = (corner.vertex + np.float64(corner.cost).view(np.int64)) * 0x61C8864680B583EB
    return (product ^ (product >> 29)) * 0x2545F4914F6CDD1D >> 32


@inline
def improves(front: Front, visit: Visit, x: Index, value: float, face: Index, gauge: float) -> bool:
    """Whether x takes this value from this face. If its own face now gives more, x turns stale.

    An accepted vertex ignores a change far below the scheme's own error, of which ``gauge`` is a measure.
    """
    status, current = front.status[x], front.nodes[x].value
    origin = np.uint16(face | 1)  # Never zero: that is the origin of the boundary, which must not turn stale.
    tolerance = 0.0
    if status.pops > 0 and current < np.inf:
        # It grows with the pops, so that a loop of ever smaller drops comes to an end.
        tolerance = current * _TOLERANCE * (1 + status.pops / 100) ** 6 + _NEGLIGIBLE * gauge
    if value < current - tolerance:
        status.origin = origin
        return True
    may_rise = not (visit.first or status.stale) and has_settled(status)
    if may_rise and origin == status.origin and value > current * (1 + _TOLERANCE) + tolerance:
        status.stale = True
        status.rises += 1
        push(front.heap, x, current)
    return False


@inline
def store(front: Front, x: Index, value: float, gradient: Vector) -> None:
    """Give x a value that `improves` has allowed, and queue it."""
    node = front.nodes[x]
    node.value = value
    node.gx, node.gy, node.gz = gradient
    push(front.heap, x, value)
