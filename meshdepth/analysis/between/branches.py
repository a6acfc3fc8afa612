"""The depth near a ridge, a source or the boundary: the least of a few smooth branches.

An outlet gives a branch, the cost of the straight way to it. So does a vertex j, whose front moves on as a
circle of curvature κ. After a step d, of which s is along the front's normal, that front has advanced by

    (2 s + κ |d|²) / (1 + sqrt(1 + 2 κ s + κ² |d|²)).

That is s for a plane, and |d| for a point. A branch stands for real paths, so it cannot lie below the depth.
Where it does at a corner of the cell, it has crossed a wall or a jump, and is lifted by what it lacks.
"""

from math import inf, isnan, sqrt

from meshdepth.analysis.between.outlets import Outlets
from meshdepth.analysis.between.terrain import Terrain
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.closest import closest_on_triangle
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, row, scaled
from meshdepth.runtime.jit import inline

SEEN = 512  # slots of the table that keeps a branch from being tried twice
IN_PLANE = 0.2  # The square of the sine at which a direction has left a surface.
_MOST_CELLS = 96  # around one vertex; it keeps the hub of a fan from costing quadratic time
RING = 4 + 4 * 4 * _MOST_CELLS + 1  # the room that the corners and their neighbors may take
_NOISE = 1e-7  # of a step: a front that misses a neighbor by less is left flat
_SHARPER = 1.5  # times the curvature of a circle around the outlet
_OTHER_MATERIAL = 1.25  # a ratio of costs
_FLAT_FOR = 0.5  # of a neighbor's distance from the boundary
_POINTED = 1e12  # stands for an infinite curvature, in units of a step
_DISTRUST = 8.0  # A front is a guess, so it is lifted by this many times what it lacks.


@inline
def measured(frames: Floats, cell: int, step: Vector) -> Vector:
    """The step in coordinates where the cell's metric is Euclid's."""
    if len(frames) == 0:
        return step
    first, second, third = _rows(frames[cell if len(frames) > 1 else 0])
    return dot(first, step), dot(second, step), dot(third, step)


@inline
def _rows(m: Floats) -> tuple[Vector, Vector, Vector]:
    return (m[0, 0], m[0, 1], m[0, 2]), (m[1, 0], m[1, 1], m[1, 2]), (m[2, 0], m[2, 1], m[2, 2])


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

    ``ring`` holds the corners and then their neighbors. ``probes`` has a row for each corner and a last one
    for the point: three coordinates, the cost and the weight. ``facing`` is the unit normal of a surface, or
    zero. ``seen`` is the table of the vertices and outlets that have been met.
    """
    near, corners = outlets.near, len(probes) - 1
    at_seam, in_wall = False, True
    for place in range(corners):
        in_wall &= outlets.beside_wall[ring[place]]
        at_seam |= outlets.on_seam[ring[place]] and not outlets.beside_source[ring[place]]
    for place in range(len(ring)):
        # A neighbor may cut off a ridge. If it would dig a hollow, it lies beyond a hole or a jump.
        vertex, lowest = ring[place], linear if (place >= corners or at_seam) and linear < inf else -inf
        cost, own_cost = probes[corners, 3], terrain.costs[vertex]
        if at_seam and (cost > _OTHER_MATERIAL * own_cost or own_cost > _OTHER_MATERIAL * cost):
            continue
        if best <= lowest:
            break
        # A plane that is carried far passes under the bends of its wall. In a thin one, outlets do better.
        flat_for = 0.0 if in_wall else _FLAT_FOR if place >= corners else inf
        # The slot before a vertex's outlets stands for its front.
        has_front = with_fronts and not (in_wall and place >= corners)
        own, end = near.starts[vertex], near.starts[vertex + 1]
        if not outlets.beside_source[vertex]:
            end = min(end, own + _MOST_CELLS)
        for slot in range(own - has_front, end):
            outlet = near.items[slot] if slot >= own else -1
            if outlet >= 0 and not _is_new(seen, len(terrain.values) + outlet):
                continue
            # First the branch at the point, and then its lift by what it lacks at each corner.
            total, distrust = 0.0, 1.0 if outlet >= 0 else _DISTRUST
            for probe in range(corners, -1, -1):
                point, cost = row(probes, probe), probes[probe, 3]
                known = best if probe == corners else min(terrain.values[ring[probe]], terrain.limit)
                if outlet >= 0:
                    value = _to_outlet(terrain, outlets, outlet, cell, point, cost, facing, known)
                else:
                    is_own = probe == corners and place < corners and not outlets.beside_source[vertex]
                    fallback = linear if is_own and not in_wall else inf
                    value = from_front(terrain, vertex, cell, point, cost, facing, flat_for, fallback)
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
    ball, frames = outlets.balls[outlet], terrain.frames
    radius, least_start, least_cost = ball[3], ball[4], (cost + min(ball[5], cost)) / 2
    to_ball = minus((ball[0], ball[1], ball[2]), point)
    if len(frames) == 0 and dot(to_ball, to_ball) > (radius + (to_beat - least_start) / least_cost) ** 2:
        return inf
    a, b, c = _rows(outlets.corners[outlet])
    a, b, c = minus(a, point), minus(b, point), minus(c, point)
    starts = row(outlets.starts, outlet)
    w = _foot(measured(frames, cell, a), measured(frames, cell, b), measured(frames, cell, c), starts, cost)
    # On a surface, a straight way that leaves its plane is a short cut through space. Then try the corners.
    least = inf
    for corner in range(4):
        step = along(along(scaled(a, w[0]), b, w[1]), c, w[2])
        if dot(step, facing) ** 2 <= IN_PLANE * dot(step, step) + 1e-20 * (dot(a, a) + dot(point, point)):
            far_cost = dot(row(outlets.costs, outlet), w)
            mean_cost = cost if isnan(far_cost) else (cost + far_cost) / 2
            least = min(least, dot(starts, w) + norm(measured(frames, cell, step)) * mean_cost)
            if corner == 0:
                break
        w = 1.0 * (corner == 0), 1.0 * (corner == 1), 1.0 * (corner == 2)
    return least


@inline
def _foot(a: Vector, b: Vector, c: Vector, starts: Vector, cost: float) -> Vector:
    """The weights of the best point of a triangle to go to from the origin, if it has these start values."""
    shift = (0.0, 0.0, 0.0)
    if starts[0] != starts[1] or starts[0] != starts[2]:
        # By Snell's law the way leans toward the lower start, with the sine |∇ start| / cost.
        to_b, to_c = minus(b, a), minus(c, a)
        rise_b, rise_c = (starts[1] - starts[0]) / cost, (starts[2] - starts[0]) / cost
        normal = cross(to_b, to_c)
        if b == c:
            lean, height = scaled(to_b, rise_b / dot(to_b, to_b)), norm(cross(a, to_b)) / norm(to_b)
        else:
            lean = cross(along(scaled(to_c, rise_b), to_b, -rise_c), scaled(normal, 1 / dot(normal, normal)))
            height = abs(dot(a, normal)) / norm(normal)
        shift = scaled(lean, -height / sqrt(max(1 - dot(lean, lean), 1e-8)))
    w = closest_on_triangle(minus(a, shift), minus(b, shift), minus(c, shift), inf)[1]
    return w[0], w[1], w[2]


@inline
def from_front(
    terrain: Terrain,
    vertex: int,
    cell: int,
    point: Vector,
    cost: float,
    facing: Vector,
    flat_for: float,
    fallback: float,
) -> float:
    """The depth at which the vertex's front reaches the point; inf if it has none in this cell.

    Beyond ``flat_for`` times its distance from the boundary, it is taken to spread from a point there,
    if it is curved at all or ``flat_for`` is 0.
    ``fallback`` is the linear value, or inf.
    """
    own_cost, way = terrain.costs[vertex], row(terrain.ways, vertex)
    tilt = dot(way, facing) ** 2 / dot(way, way)
    # At depth 0 the outlets say all that there is to say.
    if isnan(own_cost) or terrain.values[vertex] == 0 or tilt > IN_PLANE:
        return inf
    if isnan(terrain.curvatures[vertex]):  # Two threads that meet here write the same number.
        terrain.curvatures[vertex] = _curvature(terrain, vertex)
    step = minus(point, row(terrain.points, vertex))
    ahead, kappa = dot(row(terrain.normals, vertex), step) / sqrt(1 - tilt), terrain.curvatures[vertex]
    step = measured(terrain.frames, cell, step)
    square = max(dot(step, step), ahead * ahead)
    value, mean_cost = terrain.values[vertex], (cost + own_cost) / 2
    radius = (value - terrain.floor) / own_cost  # of a front that spreads from an outlet
    # A front that curls up within the step, and not around an outlet, tells no more than the corners do.
    if fallback < inf and kappa * kappa * square > 1 and kappa * radius > _SHARPER:
        return max(value + ahead * mean_cost, fallback)
    if radius > 0 and square > (flat_for * radius) ** 2 and (flat_for == 0 or kappa > 0):
        kappa = max(kappa, 1 / radius)
    advance = (2 * ahead + kappa * square) / (1 + sqrt(abs(1 + kappa * (2 * ahead + kappa * square))))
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
