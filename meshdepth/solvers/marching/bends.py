"""Second order: the bend of the depth along an edge, and the guards that keep it from doing harm."""

from math import isnan

from meshdepth.mesh.vectors import dot, minus
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.front import Front, position
from meshdepth.solvers.marching.updates import Corner

_MANY_POPS = 10


@inline
def bend_of(front: Front, x: Index, a: Corner, b: Corner, cost: float) -> tuple[float, float]:
    """The bend to use along the edge ab in updating x, and its size as a gauge of the scheme's error."""
    if a.value == 0 and b.value == 0:
        return -4 * (a.cost + b.cost) * _clearance(front, int(a.vertex), int(b.vertex)), 0.0
    status = front.status[x]
    # First order wants the gauge only to cut short a long run of re-insertions.
    if not status.second_order and status.pops < _MANY_POPS:
        return 0.0, 0.0
    bend = _from_gradients(front, a, b, cost)
    return (bend if status.second_order else 0.0), abs(bend)


@inline
def _from_gradients(front: Front, a: Corner, b: Corner, cost: float) -> float:
    """The second derivative of the depth along the edge ab, from the gradients at its ends."""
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
