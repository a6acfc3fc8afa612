"""The depth near a ridge, a source or the boundary: the least of a few smooth branches.

An outlet gives a branch, the cost of the straight way to it. So does a vertex j, whose front moves on as a
circle of curvature κ. After a step d, of which s is along the front's normal, that front has advanced by

    (2 s + κ |d|²) / (1 + sqrt(1 + 2 κ s + κ² |d|²)).

That is s for a plane, and |d| for a point. A branch stands for real paths, so it cannot lie below the depth.
Where it does at a corner of the cell, it has crossed a wall or a jump, and is lifted by what it lacks.
"""

from math import inf, isnan, sqrt

from meshdepth.analysis.between.terrain import Outlets, Terrain
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.closest import closest_on_triangle
from meshdepth.mesh.vectors import Vector, along, dot, minus, row
from meshdepth.runtime.jit import inline

SEEN = 512  # slots of the table that keeps a branch from being tried twice
IN_PLANE = 0.3  # The square of the sine at which a direction has left a surface.
_MOST_CELLS = 96  # around one vertex; it keeps the hub of a fan from costing quadratic time
RING = 4 + 4 * 4 * _MOST_CELLS + 1
_NOISE = 1e-7  # of a step: a front that misses a neighbor by less is left flat
_SHARPER = 1.5  # than a circle around the outlet
_POINTED = 1e12
_DISTRUST = 8.0


@inline
def measured(frames: Floats, cell: int, step: Vector) -> Vector:
    """The step in coordinates where the cell's metric is Euclid's."""
    if len(frames) == 0:
        return step
    frame = frames[cell if len(frames) > 1 else 0]
    return dot(row(frame, 0), step), dot(row(frame, 1), step), dot(row(frame, 2), step)


@inline
def gather_ring(terrain: Terrain, ring: Indices, corners: int, seen: Indices) -> int:
    """Add their neighbors to the corners at the start of ``ring``, and count them all."""
    cells, stars, count = terrain.cells, terrain.stars, corners
    for slot in range(SEEN):
        seen[slot] = -1
    for corner in range(corners):
        _is_new(seen, ring[corner])
    # On a curve, nothing passes the ends of a cell unnoticed.
    for corner in range(corners if cells.shape[1] > 2 else 0):
        first, end = stars.starts[ring[corner]], stars.starts[ring[corner] + 1]
        for place in range(first, end, 1 + (end - first) // _MOST_CELLS):
            other = stars.items[place]
            for side in range(cells.shape[1] if terrain.free[other] else 0):
                ring[count] = cells[other, side]
                count += _is_new(seen, ring[count])
    return count


@inline
def least_branch(
    terrain: Terrain,
    outlets: Outlets,
    cell: int,
    ring: Indices,
    probes: Floats,
    facing: Vector,
    with_fronts: bool,
    linear: float,
    best: float,
    seen: Indices,
) -> float:
    """The least branch of the ring's vertices, if it is below ``best``.

    ``probes`` has the coordinates, the cost and the weight of each corner, and then those of the point.
    ``facing`` is the unit normal of a surface, or zero.
    """
    near, corners = outlets.near, len(probes) - 1
    for place in range(len(ring)):
        # A neighbor may cut off a ridge. If it would dig a hollow, it lies beyond a hole in the mesh.
        vertex, lowest = ring[place], linear if place >= corners and linear < inf else -inf
        if best <= lowest:
            break
        # The slot before a vertex's outlets stands for its front.
        own = near.starts[vertex]
        for slot in range(own - with_fronts, min(near.starts[vertex + 1], own + _MOST_CELLS)):
            outlet = near.items[slot] if slot >= own else -1
            if outlet >= 0 and not _is_new(seen, len(terrain.values) + outlet):
                continue
            total, distrust = 0.0, 1.0 if outlet >= 0 else _DISTRUST
            for probe in range(corners, -1, -1):
                point, cost = row(probes, probe), probes[probe, 3]
                known = best if probe == corners else min(terrain.values[ring[probe]], terrain.limit)
                if outlet >= 0:
                    value = _to_outlet(terrain, outlets, outlet, cell, point, cost, facing, known)
                else:
                    is_capped = probe == corners and place < corners and not outlets.beside_source[vertex]
                    value = from_front(
                        terrain, vertex, cell, point, cost, facing, linear if is_capped else inf
                    )
                if probe == corners:
                    total = value
                elif value < known:
                    total += distrust * probes[probe, 4] * (known - value)
                if not total < best:
                    break
            best = max(total, lowest) if total < best else best
    return best


@inline
def _is_new(seen: Indices, number: int) -> bool:
    slot = number & SEEN - 1
    is_new, seen[slot] = seen[slot] != number, number
    return is_new


@inline
def _to_outlet(
    terrain: Terrain,
    outlets: Outlets,
    outlet: int,
    cell: int,
    point: Vector,
    cost: float,
    facing: Vector,
    to_beat: float,
) -> float:
    """The cost of the straight way, which may be given as inf if it is above ``to_beat``."""
    corners, starts, costs = outlets.corners[outlet], outlets.starts, outlets.costs
    ball = outlets.balls[outlet]
    to_ball, reach = (
        minus(row(outlets.balls, outlet), point),
        2 * (to_beat - ball[4]) / (cost + min(ball[5], cost)),
    )
    if len(terrain.frames) == 0 and dot(to_ball, to_ball) > (reach + ball[3]) ** 2:
        return inf
    a, b, c = minus(row(corners, 0), point), minus(row(corners, 1), point), minus(row(corners, 2), point)
    frames = terrain.frames
    square, w = closest_on_triangle(
        measured(frames, cell, a), measured(frames, cell, b), measured(frames, cell, c), reach * reach
    )
    step = along(along(along((0.0, 0.0, 0.0), a, w[0]), b, w[1]), c, w[2])
    # On a surface, a straight way that leaves its plane is a short cut through space.
    if dot(step, facing) ** 2 > IN_PLANE * dot(step, step) + 1e-20 * (dot(a, a) + dot(point, point)):
        return inf
    far_cost = dot(row(costs, outlet), (w[0], w[1], w[2]))
    mean_cost = cost if isnan(far_cost) else (cost + far_cost) / 2
    return dot(row(starts, outlet), (w[0], w[1], w[2])) + sqrt(square) * mean_cost


@inline
def from_front(
    terrain: Terrain, vertex: int, cell: int, point: Vector, cost: float, facing: Vector, linear: float
) -> float:
    """The depth at which the vertex's front reaches the point; inf if it has none in this cell."""
    own_cost, way = terrain.costs[vertex], row(terrain.ways, vertex)
    tilt = dot(way, facing) ** 2 / dot(way, way)
    # At depth 0 the outlets say all that there is to say.
    if isnan(own_cost) or terrain.values[vertex] == 0 or tilt > IN_PLANE:
        return inf
    if isnan(terrain.curvatures[vertex]):
        terrain.curvatures[vertex] = _curvature(terrain, vertex)
    step = minus(point, row(terrain.points, vertex))
    ahead, kappa = dot(row(terrain.normals, vertex), step) / sqrt(1 - tilt), terrain.curvatures[vertex]
    step = measured(terrain.frames, cell, step)
    square = max(dot(step, step), ahead * ahead)
    advance = (2 * ahead + kappa * square) / (1 + sqrt(abs(1 + kappa * (2 * ahead + kappa * square))))
    value, mean_cost = terrain.values[vertex], (cost + own_cost) / 2
    # A front that curls up within the step, and not around an outlet, is no reason to leave the linear value.
    if linear < inf and kappa * kappa * square > 1 and kappa * (value - terrain.floor) > _SHARPER * own_cost:
        return max(value + ahead * mean_cost, linear)
    return value + advance * mean_cost


@inline
def _curvature(terrain: Terrain, vertex: int) -> float:
    """The least curvature at which the vertex's front reaches none of its neighbors too soon."""
    cells, stars, kappa = terrain.cells, terrain.stars, 0.0
    for place in range(stars.starts[vertex], stars.starts[vertex + 1]):
        cell = stars.items[place]
        for corner in range(cells.shape[1] if terrain.free[cell] else 0):
            other = cells[cell, corner]
            step = minus(row(terrain.points, other), row(terrain.points, vertex))
            ahead, step = dot(row(terrain.normals, vertex), step), measured(terrain.frames, cell, step)
            square, own_cost, cost = dot(step, step), terrain.costs[vertex], terrain.costs[other]
            mean_cost = own_cost if isnan(cost) else (own_cost + cost) / 2
            advance = (terrain.values[other] - terrain.values[vertex]) / mean_cost - _NOISE * sqrt(square)
            # A neighbor straight ahead or behind tells nothing of the curvature.
            if ahead < advance < inf and ahead * ahead < 0.9 * square:
                kappa = max(kappa, 2 * (advance - ahead) / max(square - advance * advance, square / _POINTED))
    return kappa
