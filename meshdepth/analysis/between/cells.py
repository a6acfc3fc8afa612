"""The depth at a point of a cell.

Where the fronts at the corners agree, the depth is smooth, and quadratic:

    u = Σ λ_a u_a − ½ Σ λ_a λ_b c_ab,

with c_ab the second derivative along the edge ab, which the gradients at its ends tell. Where they disagree,
or an outlet is near, it is the least of the branches.
"""

from math import inf, isnan, sqrt

import numpy as np

from meshdepth.analysis.between.branches import IN_PLANE, SEEN, least_branch, measured
from meshdepth.analysis.between.terrain import Outlets, Terrain, outlets_of, terrains_of
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, row, scaled
from meshdepth.runtime.jit import inline, kernel
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.solution import Solution

ON_FACE = 1e-10  # A smaller weight is rounding.
AGREEMENT = np.radians(15) ** 2
_STEEPEST = 4.0  # Where the cost varies more in a cell, its gradients say little of what lies between.


def depths_in_cells(field: Solution, k: int, rows: Indices, weights: Floats) -> Floats:
    """The depth at these barycentric weights in these simplices of dimension k."""
    terrain, outlets = terrains_of(field)[k], outlets_of(field)
    if not (free := terrain.free[rows]).all():
        rows, weights = _out_of_obstacles(terrain, rows, weights, np.flatnonzero(~free))
    rows, weights = np.require(rows, np.int64, "CW"), np.require(weights, np.float64, "CW")
    depths = np.empty(len(rows))

    def work(start: int, stop: int) -> None:
        share, scratch = slice(start, stop), (np.empty(4), np.empty((5, 4)), np.empty(SEEN, np.int32))
        _evaluate(terrain, outlets, rows[share], weights[share], depths[share], *scratch)

    in_ranges(work, len(rows), least_share=5000)
    return depths


def _out_of_obstacles(
    terrain: Terrain, rows: Indices, weights: Floats, blocked: Indices
) -> tuple[Indices, Floats]:
    """The same points, with those on the wall of an obstacle given to a free cell beside it."""
    width = terrain.cells.shape[1]
    blocked = blocked[weights[blocked, :width].min(axis=1) <= ON_FACE]
    corners, shares = terrain.cells[rows[blocked]], weights[blocked, :width]
    others, owners = terrain.stars.of(corners[np.arange(len(blocked)), shares.argmax(axis=1)])
    moved = np.einsum("pij,pj->pi", terrain.cells[others, :, None] == corners[owners, None], shares[owners])
    fits = terrain.free[others] & (moved.sum(axis=1) > 1 - width * ON_FACE)
    rows, weights = rows.copy(), weights.copy()
    rows[blocked[owners[fits]]], weights[blocked[owners[fits]], :width] = others[fits], moved[fits]
    return rows, weights


@inline
def cost_at(terrain: Terrain, cell: int, corner: int) -> float:
    """The cost that the cell has at one of its corners."""
    if terrain.by_cell:
        return terrain.corner_costs[cell, corner]
    return terrain.corner_costs[terrain.cells[cell, corner], 0]


@inline
def facing_of(terrain: Terrain, cell: int) -> Vector:
    """The unit normal of a triangle; zero for other cells."""
    cells, points = terrain.cells, terrain.points
    if cells.shape[1] != 3 or points.shape[1] != 3:
        return 0.0, 0.0, 0.0
    origin = row(points, cells[cell, 0])
    normal = cross(minus(row(points, cells[cell, 1]), origin), minus(row(points, cells[cell, 2]), origin))
    return scaled(normal, 1 / max(norm(normal), 1e-300))


@inline
def has_front(terrain: Terrain, vertex: int, facing: Vector) -> bool:
    """Whether the vertex's gradient holds in a cell: there is no jump at it, and no crease."""
    way = row(terrain.ways, vertex)
    return not isnan(terrain.costs[vertex]) and dot(way, facing) ** 2 <= IN_PLANE * dot(way, way)


@inline
def turn_between(terrain: Terrain, a: int, b: int) -> float:
    """About the square of the angle between two fronts."""
    ways, normals = terrain.ways, terrain.normals
    return dot(minus(row(ways, a), row(ways, b)), minus(row(normals, a), row(normals, b)))


@inline
def _bend(terrain: Terrain, a: int, b: int, known_a: bool, known_b: bool) -> float:
    """The second derivative of the depth along the edge ab."""
    edge, rise = minus(row(terrain.points, b), row(terrain.points, a)), terrain.values[b] - terrain.values[a]
    from_a = 2 * (rise - terrain.costs[a] * dot(row(terrain.normals, a), edge))
    from_b = 2 * (terrain.costs[b] * dot(row(terrain.normals, b), edge) - rise)
    if known_a and known_b:
        # The mean of the two estimates, within twice each of them: zero if they differ in sign.
        low, high = 2 * min(max(from_a, from_b), 0.0), 2 * max(min(from_a, from_b), 0.0)
        return min(max((from_a + from_b) / 2, low), high)
    # One gradient alone is not trusted to show a dip below both ends.
    return min(from_a if known_a else from_b if known_b else 0.0, 2 * abs(rise))


@kernel
def _evaluate(
    terrain: Terrain,
    outlets: Outlets,
    rows: Indices,
    given: Floats,
    depths: Floats,
    weights: Floats,
    probes: Floats,
    seen: Indices,
) -> None:
    cells, values, near = terrain.cells, terrain.values, outlets.near.starts
    width = cells.shape[1]
    for query in range(len(rows)):
        cell, facing = rows[query], facing_of(terrain, rows[query])
        point, cost, depth, least_cost, greatest_cost = (0.0, 0.0, 0.0), 0.0, 0.0, inf, 0.0
        known, on_boundary, beyond, held, near_outlet = (
            0,
            0,
            0,
            0,
            False,
        )  # the first three have a bit a corner
        origin = row(terrain.points, cells[cell, 0])
        for corner in range(width):
            vertex, weight = cells[cell, corner], given[query, corner]
            position, own_cost = row(terrain.points, vertex), cost_at(terrain, cell, corner)
            probes[corner, 0], probes[corner, 1], probes[corner, 2] = position
            probes[corner, 3], weights[corner] = own_cost, weight if weight > ON_FACE else 0.0
            point, cost = along(point, minus(position, origin), weight), cost + weight * own_cost
            if weight > ON_FACE:
                depth, held = depth + weight * values[vertex], held + 1
                depths[query] = values[vertex]
            least_cost, greatest_cost = min(least_cost, own_cost), max(greatest_cost, own_cost)
            known |= has_front(terrain, vertex, facing) << corner
            on_boundary |= terrain.boundary[vertex] << corner
            beyond |= (values[vertex] == inf) << corner
            near_outlet |= near[vertex + 1] > near[vertex]
        if held == 1:
            continue
        if terrain.is_linear or not terrain.free[cell]:
            depths[query] = depth if terrain.free[cell] else inf
            continue
        point, everyone = along(origin, point, 1.0), (1 << width) - 1
        probes[width, 0], probes[width, 1], probes[width, 2], probes[width, 3] = *point, cost

        # No point is deeper than the way through a corner makes it.
        ceiling, turn, sag = inf, 0.0, 0.0
        known = known if width > 2 and _STEEPEST * least_cost > greatest_cost else 0
        for i in range(width):
            a, step = cells[cell, i], measured(terrain.frames, cell, minus(row(probes, i), point))
            ceiling = min(ceiling, values[a] + sqrt(dot(step, step)) * (cost + probes[i, 3]) / 2)
            for j in range(i):
                b, known_a, known_b = cells[cell, j], known >> i & 1 > 0, known >> j & 1 > 0
                turn = max(turn, turn_between(terrain, a, b))
                if weights[i] * weights[j] > 0:
                    sag += weights[i] * weights[j] * _bend(terrain, a, b, known_a, known_b) / 2
        linear, is_smooth = depth, known == everyone and turn < AGREEMENT and not near_outlet

        # The branches tell the whole depth only if each corner lies on one.
        is_told = known | on_boundary == everyone or beyond > 0 or width == 2
        depth = linear - sag if is_smooth or not is_told else inf
        if not is_smooth and (is_told or near_outlet):
            with_fronts = is_told and width > 2
            depth = min(
                depth, least_branch(terrain, outlets, cell, weights, probes, facing, with_fronts, seen)
            )
        depth = min(depth, max(ceiling, linear if linear < inf else 0.0))
        depths[query] = max(depth, terrain.floor) if depth <= terrain.limit else inf
