"""The easy part of a path: from face to face, against the gradient or straight toward a point."""

from math import inf

import numpy as np

from meshdepth.analysis.between.branches import from_front, measured
from meshdepth.analysis.between.cells import AGREEMENT, ON_FACE, cost_at, facing_of, has_front, turn_between
from meshdepth.analysis.between.terrain import Terrain
from meshdepth.analysis.paths.places import Leg
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, row, scaled
from meshdepth.runtime.jit import inline, kernel

_MOST_STEPS = 4096  # in one call
_PATIENCE = 100  # steps without a lower corner
_DOUBT = 0.02  # of the cost of a step


def glide(terrain: Terrain, stops: Mask, row: int, weights: Floats) -> Leg:
    """The way down from this point of a cell, until the fronts fail, or a cell is among the ``stops``."""
    return _follow(terrain, stops, row, weights, -1, weights)


def straight(terrain: Terrain, row: int, weights: Floats, goal_row: int, goal: Floats) -> Leg | None:
    """The way that heads for a point all along, or None if a wall or a fold is in between."""
    leg = _follow(terrain, terrain.free, row, weights, goal_row, goal)
    if len(leg.rows) == 0:
        return None
    found = (terrain.cells[leg.rows[-1], :, None] == terrain.cells[goal_row]) @ goal
    return leg if np.array_equal(found, leg.exits[-1]) and found.sum() > 1 - ON_FACE else None


def _follow(terrain: Terrain, stops: Mask, row: int, weights: Floats, goal_row: int, goal: Floats) -> Leg:
    rows, (entries, exits) = np.empty(_MOST_STEPS, np.int64), np.empty((2, _MOST_STEPS, len(weights)))
    rows[0], exits[0] = row, weights
    count = _glide(terrain, stops, int(goal_row), np.array(goal), rows, entries, exits, np.zeros(4))
    return Leg(len(weights) - 1, rows[1:count].copy(), entries[1:count].copy(), exits[1:count].copy())


@kernel
def _glide(
    terrain: Terrain,
    stops: Mask,
    goal_row: int,
    goal: Floats,
    rows: Indices,
    entries: Floats,
    exits: Floats,
    rates: Floats,
) -> int:
    """Fill in the steps after the first, which is the start, and count all. Without a goal, its row is -1."""
    cells, stars, has_goal = terrain.cells, terrain.stars, goal_row >= 0
    lowest, last_low = inf, 0
    for step in range(1, len(rows)):
        cell, weights, entry, end = rows[step - 1], exits[step - 1], entries[step], exits[step]
        anchor, is_walled, height = 0, not has_goal, inf
        for corner in range(len(weights)):
            if weights[corner] > 0:
                anchor = cells[cell, corner]
                is_walled &= terrain.boundary[anchor]
                height = min(height, terrain.values[anchor])
        to_goal = minus(_point(terrain, goal_row if has_goal else cell, goal), _point(terrain, cell, weights))
        height = norm(to_goal) if has_goal else height
        if height < lowest:
            lowest, last_low = height, step
        if is_walled or step > last_low + (1 if has_goal else _PATIENCE):
            return step

        is_stuck = True
        for place in range(stars.starts[anchor], stars.starts[anchor + 1]):
            ahead = rows[step] = stars.items[place]
            if not (terrain.free[ahead] and _carry(cells, cell, weights, rows[step], entry)):
                continue
            if has_goal:
                if _carry(cells, goal_row, goal, rows[step], end):
                    return step + 1
            elif stops[ahead]:
                return step
            # The mean of the directions at both ends of the step follows a curved ray.
            way = to_goal if has_goal else _way(terrain, rows[step], entry)
            if _cross(terrain, rows[step], entry, way, rates, end):
                if not has_goal:
                    way = along(way, _way(terrain, rows[step], end), 1.0)
                    _cross(terrain, rows[step], entry, way, rates, end)
                is_stuck = False
                break
        if is_stuck:
            return step
    return len(rows)


@inline
def _carry(cells: Indices, cell: int, weights: Floats, other: int, carried: Floats) -> bool:
    """Whether the other cell holds this point too. ``carried`` gets its weights there."""
    held = 0.0
    for corner in range(len(weights)):
        carried[corner] = 0.0
        for old in range(len(weights)):
            carried[corner] += weights[old] * (cells[cell, old] == cells[other, corner])
        held += carried[corner]
    return held > 1 - ON_FACE


@inline
def _point(terrain: Terrain, cell: int, weights: Floats) -> Vector:
    point = (0.0, 0.0, 0.0)
    for corner in range(len(weights)):
        point = along(point, row(terrain.points, terrain.cells[cell, corner]), weights[corner])
    return point


@inline
def _way(terrain: Terrain, cell: int, weights: Floats) -> Vector:
    """The direction of descent at a point of the cell; nan where its corners do not tell it.

    It is the mean of the fronts if they agree, or else that of the one which arrives first.
    """
    corners, facing = terrain.cells[cell], facing_of(terrain, cell)
    point, mean, cost, linear = _point(terrain, cell, weights), (0.0, 0.0, 0.0), 0.0, 0.0
    is_told = agree = True
    for i in range(len(corners)):
        if weights[i] > 0:
            mean = along(mean, row(terrain.ways, corners[i]), -weights[i])
            cost += weights[i] * cost_at(terrain, cell, i)
            linear += weights[i] * terrain.values[corners[i]]
            is_told &= has_front(terrain, corners[i], facing)
            for j in range(i):
                agree &= weights[j] == 0 or turn_between(terrain, corners[i], corners[j]) < AGREEMENT
    if is_told and agree:
        return mean

    way, least, ceiling = (np.nan, 0.0, 0.0), inf, inf
    for i in range(len(corners)):
        vertex = corners[i]
        step = minus(point, row(terrain.points, vertex))
        length = norm(measured(terrain.frames, cell, step))
        depth = from_front(terrain, vertex, cell, point, cost, facing, inf, inf)
        if depth < least:
            way = along(row(terrain.ways, vertex), step, terrain.curvatures[vertex])
            way, least = scaled(way, -1 / norm(measured(terrain.frames, cell, way))), depth
            ceiling = depth - _DOUBT * cost * length
    # A front that is later than the others could be is not the one that got here.
    return way if is_told or ceiling <= linear else (np.nan, 0.0, 0.0)


@inline
def _cross(terrain: Terrain, cell: int, entry: Floats, way: Vector, rates: Floats, end: Floats) -> bool:
    """Whether the direction leads into the cell. If so, ``end`` gets the weights at which it leaves."""
    cells, points = terrain.cells[cell], terrain.points
    origin = row(points, cells[0])
    a, b = minus(row(points, cells[1]), origin), minus(row(points, cells[2]), origin)
    c = minus(row(points, cells[3]), origin) if len(cells) == 4 else cross(a, b)
    volume = dot(cross(a, b), c)
    rates[1], rates[2] = dot(cross(b, c), way) / volume, dot(cross(c, a), way) / volume
    rates[3] = dot(cross(a, b), way) / volume if len(cells) == 4 else 0.0
    rates[0] = -rates[1] - rates[2] - rates[3]

    length, noise = inf, ON_FACE * (abs(rates[0]) + abs(rates[1]) + abs(rates[2]))
    for corner in range(len(cells)):
        if rates[corner] < -noise:
            length = min(length, -entry[corner] / rates[corner])
    if not 0 < length < inf:
        return False
    total = 0.0
    for corner in range(len(cells)):
        weight = entry[corner] + length * rates[corner]
        end[corner] = weight if weight > 10 * ON_FACE else 0.0
        total += end[corner]
    for corner in range(len(cells)):
        end[corner] /= total
    return True
