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

SEEN = 1024  # slots of the table that keeps a branch from being tried twice
IN_PLANE = 0.1  # The square of the sine at which a direction has left a surface.
_MOST_CELLS = 96  # around one vertex; it keeps the hub of a fan from costing quadratic time
_NOISE = 1e-4  # of a step: a front that misses a neighbor by less is left flat
_POINTED = 1e12


@inline
def measured(frames: Floats, cell: int, step: Vector) -> Vector:
    """The step in coordinates where the cell's metric is Euclid's."""
    if len(frames) == 0:
        return step
    frame = frames[cell if len(frames) > 1 else 0]
    return dot(row(frame, 0), step), dot(row(frame, 1), step), dot(row(frame, 2), step)


@inline
def least_branch(
    terrain: Terrain,
    outlets: Outlets,
    cell: int,
    weights: Floats,
    probes: Floats,
    facing: Vector,
    with_fronts: bool,
    seen: Indices,
) -> float:
    """The least branch of the cell's corners and of their neighbors.

    ``probes`` has the coordinates and the cost of each corner, and last those of the point. ``facing`` is the
    unit normal of a surface, or zero.
    """
    cells, stars, near = terrain.cells, terrain.stars, outlets.near
    width, count, best = cells.shape[1], len(terrain.values), inf
    for slot in range(SEEN):
        seen[slot] = -1
    for corner in range(width):
        first, end = stars.starts[cells[cell, corner]], stars.starts[cells[cell, corner] + 1]
        for place in range(first, end, 1 + (end - first) // _MOST_CELLS):
            # A curve has no neighbors that tell more than its own ends.
            other = stars.items[place] if width > 2 else cell
            for side in range(width if terrain.free[other] else 0):
                vertex = cells[other, side]
                if seen[vertex % SEEN] == vertex:
                    continue
                seen[vertex % SEEN] = vertex
                # The slot before a vertex's outlets stands for its front.
                own = near.starts[vertex]
                for slot in range(own - with_fronts, min(near.starts[vertex + 1], own + _MOST_CELLS)):
                    outlet = near.items[slot] if slot >= own else -1
                    if outlet >= 0:
                        if seen[(count + outlet) % SEEN] == count + outlet:
                            continue
                        seen[(count + outlet) % SEEN] = count + outlet

                    total = 0.0
                    for probe in range(width, -1, -1):
                        point, cost = row(probes, probe), probes[probe, 3]
                        if outlet >= 0:
                            value = _to_outlet(terrain, outlets, outlet, cell, point, cost, facing)
                        else:
                            value = _from_front(terrain, vertex, cell, point, cost, facing)
                        if probe == width:
                            total = value
                        elif weights[probe] > 0:
                            known = min(terrain.values[cells[cell, probe]], terrain.limit)
                            total += weights[probe] * (known - value) if known > value else 0.0
                        if not total < best:
                            break
                    best = total if total < best else best
    return best


@inline
def _to_outlet(
    terrain: Terrain, outlets: Outlets, outlet: int, cell: int, point: Vector, cost: float, facing: Vector
) -> float:
    corners, starts, costs = outlets.corners[outlet], outlets.starts, outlets.costs
    a, b, c = minus(row(corners, 0), point), minus(row(corners, 1), point), minus(row(corners, 2), point)
    frames = terrain.frames
    square, w = closest_on_triangle(
        measured(frames, cell, a), measured(frames, cell, b), measured(frames, cell, c)
    )
    step = along(along(along((0.0, 0.0, 0.0), a, w[0]), b, w[1]), c, w[2])
    # On a surface, a straight way that leaves its plane is a short cut through space.
    if dot(step, facing) ** 2 > IN_PLANE * dot(step, step) + 1e-20 * dot(a, a):
        return inf
    far_cost = dot(row(costs, outlet), (w[0], w[1], w[2]))
    mean_cost = cost if isnan(far_cost) else (cost + far_cost) / 2
    return dot(row(starts, outlet), (w[0], w[1], w[2])) + sqrt(square) * mean_cost


@inline
def _from_front(
    terrain: Terrain, vertex: int, cell: int, point: Vector, cost: float, facing: Vector
) -> float:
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
    return terrain.values[vertex] + advance * (cost + own_cost) / 2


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
