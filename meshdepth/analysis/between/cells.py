"""The depth at a point of a cell.

Where the fronts at the corners agree, the depth is smooth, and quadratic:

    u = Σ λ_a u_a − ½ Σ λ_a λ_b c_ab,

with c_ab the second derivative along the edge ab, which the gradients at its ends tell. Where they disagree,
or a source is near, it is the least of the branches.
"""

from math import inf, isnan

import numpy as np

from meshdepth.analysis.between.branches import IN_PLANE, RING, SEEN, gather_ring, least_branch, measured
from meshdepth.analysis.between.outlets import Outlets, outlets_of
from meshdepth.analysis.between.pinches import unpinched
from meshdepth.analysis.between.terrain import Terrain, terrains_of
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, row, scaled
from meshdepth.runtime.jit import inline, kernel
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.solution import Solution, derived_from

ON_FACE = 1e-10  # A smaller weight is rounding.
AGREEMENT = np.radians(15) ** 2
_STEEPEST = 4.0  # Where the cost varies more in a cell, its gradients say little of what lies between.


def depths_in_cells(field: Solution, k: int, rows: Indices, weights: Floats) -> Floats:
    """The depth at these barycentric weights in these simplices of dimension k."""
    terrain, outlets = terrains_of(field)[k], outlets_of(field)
    if not (free := terrain.free[rows]).all():
        rows, weights = _out_of_obstacles(terrain, rows, weights, np.flatnonzero(~free))
    if (apart := unpinched(field)) is not None:
        free, depths = terrain.free[rows], np.full(len(rows), np.inf)
        if free.any():
            numbers = derived_from(field, _among_free_cells)[k]
            depths[free] = depths_in_cells(apart, k, numbers[rows[free]], weights[free])
        at_vertex = np.flatnonzero(weights.max(axis=1, initial=0.0) > 1 - ON_FACE)
        depths[at_vertex] = field.values[terrain.cells[rows[at_vertex], weights[at_vertex].argmax(axis=1)]]
        return depths
    rows, weights = np.require(rows, np.int64, ["C", "W"]), np.require(weights, np.float64, ["C", "W"])
    depths = np.empty(len(rows))

    def work(start: int, stop: int) -> None:
        share = slice(start, stop)
        scratch = np.empty(RING, np.int32), np.empty((5, 5)), np.empty(SEEN, np.int32)
        _evaluate(terrain, outlets, rows[share], weights[share], depths[share], *scratch)

    in_ranges(work, len(rows), least_share=5000)
    return depths


def _among_free_cells(field: Solution) -> dict[int, Indices]:
    return {k: np.cumsum(terrain.free) - 1 for k, terrain in terrains_of(field).items()}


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
def _bend(terrain: Terrain, a: int, b: int) -> float:
    """The second derivative of the depth along the edge ab."""
    edge, rise = minus(row(terrain.points, b), row(terrain.points, a)), terrain.values[b] - terrain.values[a]
    from_a = 2 * (rise - terrain.costs[a] * dot(row(terrain.normals, a), edge))
    from_b = 2 * (terrain.costs[b] * dot(row(terrain.normals, b), edge) - rise)
    # The mean of the two estimates, within twice each of them: zero if they differ in sign.
    low, high = 2 * min(max(from_a, from_b), 0.0), 2 * max(min(from_a, from_b), 0.0)
    return min(max((from_a + from_b) / 2, low), high)


@inline
def _through_corners(terrain: Terrain, cell: int, corners: Indices, probes: Floats, linear: float) -> float:
    """The cheapest way through a corner, plus whatever the corners themselves gain on such ways."""
    least, gain = inf, 0.0
    for i in range(len(corners)):
        for j in range(len(corners) + 1):
            step = measured(terrain.frames, cell, minus(row(probes, i), row(probes, j)))
            value = terrain.values[corners[i]] + norm(step) * (probes[i, 3] + probes[j, 3]) / 2
            if j == len(corners):
                least = min(least, value)
            elif value < terrain.values[corners[j]] < inf:
                gain = max(gain, terrain.values[corners[j]] - value)
    return max(least, min(least + gain, linear))


@kernel
def _evaluate(
    terrain: Terrain,
    outlets: Outlets,
    rows: Indices,
    weights: Floats,
    depths: Floats,
    corners: Indices,
    probes: Floats,
    seen: Indices,
) -> None:
    """Fill in the depths. The last three arrays are scratch space, which `least_branch` describes."""
    cells, values, boundary = terrain.cells, terrain.values, terrain.boundary
    for query in range(len(rows)):
        cell, facing, is_curve = rows[query], facing_of(terrain, rows[query]), cells.shape[1] == 2
        origin, offset = row(terrain.points, cells[cell, 0]), (0.0, 0.0, 0.0)
        cost, linear, least_cost, greatest_cost = 0.0, 0.0, inf, 0.0
        # One bit for each corner: it is `known` if it has a front, and `walled` if it lies on an outlet.
        count, known, walled, near_source = 0, 0, 0, False
        # Only the corners with a weight count, so that the cells around a face agree on it.
        for corner in range(cells.shape[1]):
            vertex, weight = cells[cell, corner], weights[query, corner]
            if weight > ON_FACE:
                position, own_cost = row(terrain.points, vertex), cost_at(terrain, cell, corner)
                probe, corners[count] = probes[count], vertex
                probe[0], probe[1], probe[2] = position
                probe[3], probe[4] = own_cost, weight
                offset = along(offset, minus(position, origin), weight)
                cost, linear = cost + weight * own_cost, linear + weight * values[vertex]
                least_cost, greatest_cost = min(least_cost, own_cost), max(greatest_cost, own_cost)
                known |= has_front(terrain, vertex, facing) << count
                walled |= (boundary[vertex] | outlets.on_seam[vertex]) << count
                near_source |= outlets.beside_source[vertex]
                count += 1
        if count == 1:
            depths[query] = values[corners[0]]
            continue
        if terrain.is_linear or not terrain.free[cell] or linear == terrain.limit == inf:
            depths[query] = linear if terrain.free[cell] else inf
            continue
        point, everyone = along(origin, offset, 1.0), (1 << count) - 1
        probes[count, 0], probes[count, 1], probes[count, 2] = point
        probes[count, 3] = cost

        turn, sag = 0.0, 0.0
        known = known if _STEEPEST * least_cost > greatest_cost and not is_curve else 0
        for i in range(count):
            for j in range(i):
                own_turn, pair = turn_between(terrain, corners[i], corners[j]), 1 << i | 1 << j
                turn = max(turn, own_turn)
                if known & pair == pair and walled & pair != pair and own_turn < AGREEMENT:
                    sag += probes[i, 4] * probes[j, 4] * _bend(terrain, corners[i], corners[j]) / 2
        depth = linear - sag
        if known != everyone or turn > AGREEMENT or near_source or linear == inf:
            ceiling = _through_corners(terrain, cell, corners[:count], probes, linear)
            # The fronts tell the whole depth only if each corner lies on one.
            is_told = known | walled == everyone or linear == inf or is_curve
            depth = ceiling if is_told else min(depth, ceiling)
            if is_told or walled or near_source:
                ring = corners[: gather_ring(terrain, corners, count, seen)]
                held, fronts = probes[: count + 1], is_told and not is_curve
                depth = least_branch(terrain, outlets, cell, ring, held, facing, fronts, linear, depth, seen)
        depths[query] = max(depth, terrain.floor) if depth <= terrain.limit else inf
