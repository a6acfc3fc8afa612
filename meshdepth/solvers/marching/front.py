"""The state of a march, and the rules by which a vertex takes a new value.

A vertex is accepted once it has been popped, and a face serves once all its corners are. Among acute cells
each vertex is popped once, after the face that its path comes through. Three rules cover the rest:

- A value from a corner is usually a stand-in for a face that is still missing, so it waits in the heap
  a little longer than its value says.
- A vertex that is popped with such a value all the same *reopens*: later faces may lower it, and put it
  back into the heap.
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
from meshdepth.solvers.marching.signposts import SPREADS, Signposts
from meshdepth.solvers.marching.updates import Corner

# What every update reads of a vertex fills one cache line. Where the cost jumps, it is nan here.
# So is the gradient of a point of the boundary.
NODE = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "cost", "value", "gx", "gy", "gz")], align=True
)
STATUS = np.dtype(
    [
        ("apex", np.float64),  # the greatest depth from which its front may be spreading
        ("curvature", np.float64),  # of its front
        ("doubt", np.float32),  # the most by which a step of its path may have been too short
        ("origin", np.uint32),
        ("pops", np.uint16),
        ("rises", np.uint8),
        ("kind", np.uint8),
        ("enclosed", np.bool_),  # Its path is the best of those near it, as from the inside of a face.
        *((flag, np.bool_) for flag in ("reopens", "stale", "listed")),
    ],
    align=True,
)
# Further bits of the kind, which keep two of these records within a cache line.
LOADED = 64
KNOWS_WALL = 128  # Its seed is the straight line to the nearest facet.

_TOLERANCE = 1e-13
_NEGLIGIBLE = 0.01
_MANY_POPS = 10
_MOST_RISES = 100
_MOST_POPS = 1000


class Front(NamedTuple):
    """Everything that a march changes, and the little that it needs besides the stencils."""

    nodes: NDArray[Any]
    status: NDArray[Any]
    heap: Heap
    tasks: NDArray[np.int64]  # room for the corners, edges and triangles of one visit
    signposts: Signposts
    chords: NDArray[np.int64]  # as vertex << 32 | other end, both ways, sorted; the last is a sentinel
    chord_sines: Floats  # of the angle between each and the boundary, at its first vertex
    floor: float  # the least start
    order: int


class Visit(NamedTuple):
    """One pop. Usually it is the vertex's first, and then only the neighbors ahead of it can change."""

    vertex: np.uint32
    first: bool
    pulling: bool


class Past(NamedTuple):
    """What a vertex keeps of the front that reached it. See `STATUS`."""

    curvature: float
    apex: float
    doubt: float


class Target(NamedTuple):
    """The vertex x that is being updated, in one of its cells."""

    vertex: Index
    cost: float
    cell: Index  # -1 unless the metric is given per cell


@inline
def position(node: Any) -> Vector:
    return node.x, node.y, node.z


@inline
def gradient(node: Any) -> Vector:
    return node.gx, node.gy, node.gz


@inline
def is_accepted(front: Front, vertex: Index) -> bool:
    return front.status[vertex].pops > 0


@inline
def has_settled(status: Any) -> bool:
    """False once a vertex has changed so often that second order must be unstable there."""
    return (status.rises <= _MOST_RISES) & (status.pops <= _MOST_POPS)


def count_unsettled(front: Front) -> int:
    """The vertices that have fallen back to first order."""
    return int(np.count_nonzero((front.status["rises"] > _MOST_RISES) | (front.status["pops"] > _MOST_POPS)))


@inline
def label(corner: Corner) -> np.int64:
    """A hash of a vertex and its cost. A face is known by the sum of these."""
    product = (corner.vertex + np.float64(corner.cost).view(np.int64)) * 0x61C8864680B583EB
    return (product ^ (product >> 29)) * 0x2545F4914F6CDD1D >> 32


@inline
def improves(
    front: Front, visit: Visit, x: Index, value: float, face: Index, error: float, encloses: bool
) -> bool:
    """Whether x takes this value from this face. If its own face now gives more, x turns stale.

    An accepted vertex ignores a change that is negligible beside the scheme's own ``error``.
    """
    status, current = front.status[x], front.nodes[x].value
    # Rounding must not decide between a face and its corner, which a ray on a grid passes right through.
    tolerance = -value * _TOLERANCE if encloses and not status.enclosed else value * _TOLERANCE
    if status.pops > 0 and current < np.inf:
        # It grows with the pops, so that a loop of ever smaller drops comes to an end.
        tolerance = current * _TOLERANCE * (1 + status.pops / 100) ** 6
        # First order wants this only to cut short a long run of re-insertions.
        if front.order == 2 or status.pops >= _MANY_POPS:
            tolerance += error * min(_NEGLIGIBLE * (1 + (status.pops / _MANY_POPS * 2) ** 2), 0.2)
    if status.origin == 0 and current < np.inf and not status.kind & KNOWS_WALL:
        tolerance += error  # Beside a source, the straight line is better than a cone.
    if value < current - tolerance:
        status.origin = _origin(face)
        return True
    if value > current * (1 + _TOLERANCE) + tolerance:
        withdraw(front, visit, x, face)
    return False


@inline
def withdraw(front: Front, visit: Visit, x: Index, face: Index) -> None:
    """The face does not give x as little as it has. If its value came from there, x turns stale."""
    status = front.status[x]
    if not (visit.first or status.stale) and status.origin == _origin(face) and has_settled(status):
        status.stale = True
        status.rises += 1
        push(front.heap, x, front.nodes[x].value)


@inline
def _origin(face: Index) -> np.uint32:
    return np.uint32(face | 1)  # Never zero: that is the origin of a seed, which must not turn stale.


@inline
def store(
    front: Front, x: Index, value: float, slope: Vector, past: Past, encloses: bool, delay: float
) -> None:
    """Give x a value that `improves` has allowed, and queue it."""
    node, status = front.nodes[x], front.status[x]
    node.value, status.enclosed = value, encloses
    node.gx, node.gy, node.gz = slope
    status.curvature, status.apex, status.doubt = (
        past.curvature,
        value if status.kind & SPREADS else past.apex,
        past.doubt,
    )
    push(front.heap, x, value + delay)
